from django.core.cache import cache
from django.db import Error, connection
from django.http import HttpRequest, JsonResponse
from redis import RedisError


def healthz(request: HttpRequest) -> JsonResponse:
    checks = {"database": "ok", "redis": "ok"}
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except Error:
        checks["database"] = "down"
    try:
        cache.get("health")
    except RedisError:
        checks["redis"] = "down"
    healthy = "down" not in checks.values()
    return JsonResponse({"status": "ok" if healthy else "down", **checks}, status=200 if healthy else 503)

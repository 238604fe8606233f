"""What a load balancer or a monitor asks. The answers need no sign-in, and so say only what is up."""

from collections.abc import Callable

from django.db import Error, connection
from django.db.migrations.executor import MigrationExecutor
from django.http import HttpRequest, JsonResponse
from redis import RedisError

from apps.common.counters import redis

_seen_migrated = False


def livez(request: HttpRequest) -> JsonResponse:
    """The process answers. Starting it again would not mend anything else."""
    return _answer()


def readyz(request: HttpRequest) -> JsonResponse:
    """Requests can be sent here. Not Redis: without it the site still reads, and takes uploads."""
    return _answer(database=database_is_up, migrations=is_migrated)


def healthz(request: HttpRequest) -> JsonResponse:
    return _answer(database=database_is_up, redis=redis_is_up)


def database_is_up() -> bool:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except Error:
        return False
    return True


def redis_is_up() -> bool:
    try:
        return bool(redis().ping())
    except RedisError:
        return False


def is_migrated() -> bool:
    global _seen_migrated  # loading every migration is too slow to do at each probe
    if not _seen_migrated:
        try:
            executor = MigrationExecutor(connection)
        except Error:
            return False
        _seen_migrated = not executor.migration_plan(executor.loader.graph.leaf_nodes())
    return _seen_migrated


def _answer(**checks: Callable[[], bool]) -> JsonResponse:
    states = {name: "ok" if check() else "down" for name, check in checks.items()}
    healthy = "down" not in states.values()
    return JsonResponse({"status": "ok" if healthy else "down", **states}, status=200 if healthy else 503)

"""The outermost layer of a request: probes, its id, and its line in the log."""

import logging
import re
import time
import uuid
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse

from apps.common import counters, health
from apps.common.log_context import logging_as
from egmlab_server.metrics import metrics

_log = logging.getLogger("egmlab_server.requests")

# Answered before the host is checked and HTTPS asked for: they are sent to a pod's own address, past the proxy.
_PROBES: dict[str, Callable[[HttpRequest], HttpResponse]] = {
    "/healthz": health.healthz,
    "/livez": health.livez,
    "/readyz": health.readyz,
    "/metrics": metrics,
}
_METHODS = {"GET", "HEAD", "OPTIONS", "POST", "PUT", "PATCH", "DELETE"}
_PROXYS_ID = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}")


def observe(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        if probe := _PROBES.get(request.path):
            return probe(request)
        given = request.headers.get("X-Request-ID", "")
        request_id = given if _PROXYS_ID.fullmatch(given) else uuid.uuid4().hex
        started = time.monotonic()
        with logging_as(request_id=request_id):
            response = get_response(request)
            if not request.path.startswith("/static/"):
                _note(request, response.status_code, time.monotonic() - started)
        response["X-Request-ID"] = request_id
        return response

    return middleware


def _note(request: HttpRequest, status: int, seconds: float) -> None:
    # The route's pattern, not the address, which may hold what a user typed, or a link's secret.
    route = f"/{request.resolver_match.route}" if request.resolver_match else "none"
    method = str(request.method) if request.method in _METHODS else "OTHER"
    counters.REQUESTS.add(seconds, method, route, f"{status // 100}xx")
    if status >= 400 or "X-Unattended" not in request.headers:
        fields = {"method": method, "route": route, "status": status, "duration_ms": round(1000 * seconds)}
        _log.info("Request answered.", extra={"fields": fields})

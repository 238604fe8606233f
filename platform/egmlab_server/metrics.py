"""/metrics, for Prometheus. Every web process gives the figures of the whole server, and none names an organization."""

import hmac
from collections import Counter
from collections.abc import Iterator, Mapping

from django.conf import settings
from django.db.models import Count, Min
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

import egmlab
from apps.common import counters, health
from apps.jobs.models import UNFINISHED, Job, Status
from apps.organizations.models import Organization
from apps.organizations.tenancy import organization_scope

_TEXT = "text/plain; version=0.0.4; charset=utf-8"


def metrics(request: HttpRequest) -> HttpResponse:
    token = settings.EGMLAB_METRICS_TOKEN
    if not token:
        return HttpResponse("Metrics are off. Set EGMLAB_METRICS_TOKEN.\n", _TEXT, 404)
    if not hmac.compare_digest(request.headers.get("Authorization", "").encode(), f"Bearer {token}".encode()):
        return HttpResponse("Send the metrics token.\n", _TEXT, 401, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(generate_latest(_Server()), _TEXT)


class _Server(Collector):
    def collect(self) -> Iterator[Metric]:
        up = {"database": health.database_is_up(), "redis": health.redis_is_up()}
        yield _gauge("egmlab_info", "The release.", "version", {egmlab.__version__: 1})
        yield _gauge("egmlab_up", "Whether a service answers.", "service", up)
        if up["database"]:
            yield from _waiting_work()
        if up["redis"]:
            yield from map(_histogram, (counters.REQUESTS, counters.ATTEMPTS))
            yield GaugeMetricFamily(
                "egmlab_last_sweep_timestamp_seconds",
                "When a worker last did the scheduler's sweep.",
                counters.last_sweep(),
            )


def _waiting_work() -> Iterator[Metric]:
    queues = sorted({"cpu", "gpu", *settings.EGMLAB_JOB_QUEUES.values()})
    counts = {status: Counter(dict.fromkeys(queues, 0)) for status in UNFINISHED}
    waited_s = dict.fromkeys(queues, 0.0)
    for organization in Organization.objects.all():
        with organization_scope(organization):
            unfinished = Job.objects.filter(status__in=UNFINISHED, own_work_done=False).values_list("kind", "status")
            for kind, status, count, oldest in unfinished.annotate(Count("id"), Min("created_at")).order_by():
                queue = settings.EGMLAB_JOB_QUEUES.get(kind, "cpu")
                counts[status][queue] += count
                if status == Status.QUEUED:
                    waited_s[queue] = max(waited_s[queue], (timezone.now() - oldest).total_seconds())
    yield _gauge("egmlab_jobs_queued", "Jobs that wait for a worker.", "queue", counts[Status.QUEUED])
    yield _gauge("egmlab_jobs_running", "Jobs that a worker has.", "queue", counts[Status.RUNNING])
    yield _gauge("egmlab_oldest_queued_job_seconds", "The age of the oldest waiting job.", "queue", waited_s)


def _gauge(name: str, description: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(name, description, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


def _histogram(durations: counters.Durations) -> Metric:
    family = HistogramMetricFamily(durations.name, durations.description, labels=durations.labels)
    for labels, counts, total_s in durations.read():
        family.add_metric(labels, list(zip(map(floatToGoString, durations.bounds_s), counts, strict=True)), total_s)
    return family

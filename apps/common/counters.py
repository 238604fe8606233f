"""Counts that every process shares. They live in Redis, and start again if it does."""

import json
import math
import time
from bisect import bisect_left
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import accumulate

from django.conf import settings
from redis import Redis, RedisError

_LAST_SWEEP = "metrics:last_sweep"


@cache
def redis() -> Redis:
    return Redis.from_url(settings.REDIS_URL, decode_responses=True, **settings.EGMLAB_REDIS_OPTIONS)


@dataclass(frozen=True)
class Durations:
    """A histogram for each combination of labels, which must be the code's own words and never a user's."""

    name: str
    description: str
    labels: tuple[str, ...]
    bounds_s: tuple[float, ...]

    def add(self, seconds: float, *labels: str) -> None:
        key, bucket = f"metrics:{self.name}", self.bounds_s[bisect_left(self.bounds_s, seconds)]
        with suppress(RedisError), redis().pipeline() as both:
            both.hincrby(key, json.dumps([str(bucket), *labels]), 1)
            both.hincrbyfloat(key, json.dumps(["sum", *labels]), seconds)
            both.execute()

    def read(self) -> list[tuple[list[str], list[float], float]]:
        """For each combination: its labels, how many took at most each bound, and their total time."""
        series: dict[tuple[str, ...], dict[str, float]] = defaultdict(dict)
        for field, value in redis().hgetall(f"metrics:{self.name}").items():
            part, *labels = json.loads(field)
            series[tuple(labels)][part] = float(value)
        return [
            (list(labels), list(accumulate(parts.get(str(bound), 0) for bound in self.bounds_s)), parts["sum"])
            for labels, parts in sorted(series.items())
        ]


REQUESTS = Durations(
    "egmlab_request_seconds",
    "Time to answer a request.",
    ("method", "route", "status"),
    (0.025, 0.1, 0.25, 1, 2.5, 10, 60, math.inf),
)
ATTEMPTS = Durations(
    "egmlab_job_attempt_seconds",
    "Time that a worker spent on one attempt at a job.",
    ("kind", "outcome"),
    (1, 10, 60, 600, 3600, math.inf),
)


def note_sweep() -> None:
    with suppress(RedisError):
        redis().set(_LAST_SWEEP, time.time())


def last_sweep() -> float:
    return float(redis().get(_LAST_SWEEP) or 0)

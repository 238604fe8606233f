"""Tells the workers of a job. A lost message does no harm: the sweeper sends it again."""

import logging
from contextlib import suppress
from functools import cache as once

from celery import Celery
from django.conf import settings
from django.core.cache import cache
from kombu.exceptions import OperationalError
from redis import RedisError

from apps.common.log_context import mention
from apps.jobs.models import Job

_log = logging.getLogger(__name__)

TASK = "egmlab.run_job"
_SEND_AGAIN_AFTER_S = 300
_KEEP_BACK_S = 3


def send(job: Job) -> None:
    mention(job_id=job.id)
    try:
        # The note lives in Redis too, and so is lost whenever the message is. It comes first, for the worker to remove.
        cache.set(_note(job), True, _SEND_AGAIN_AFTER_S)
        _client().send_task(
            TASK,
            args=[str(job.organization_id), str(job.id)],
            queue=settings.EGMLAB_JOB_QUEUES.get(job.kind, "cpu"),
            priority=job.priority,
            retry=False,
        )
    except (OperationalError, RedisError):
        forget(job)
        _log.warning("Job %s could not be sent; the sweeper will send it.", job.id)


def keep_back(job: Job) -> None:
    """For a moment, nobody is to send it."""
    with suppress(RedisError):
        cache.set(_note(job), True, _KEEP_BACK_S)


def was_sent(job: Job) -> bool:
    return bool(cache.get(_note(job)))


def forget(job: Job) -> None:
    with suppress(RedisError):
        cache.delete(_note(job))


def _note(job: Job) -> str:
    return f"sent:{job.id}"


@once
def _client() -> Celery:
    options = settings.CELERY_BROKER_TRANSPORT_OPTIONS | {"max_retries": 0, "socket_timeout": 5}
    return Celery(broker=settings.CELERY_BROKER_URL, broker_transport_options=options, set_as_current=False)

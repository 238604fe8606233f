import os
from logging.config import dictConfig
from typing import Any

from celery import Celery, signals
from django.conf import settings
from django.utils.module_loading import import_string

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "egmlab_server.settings")

app = Celery("egmlab", include=["workers.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
_SWEEP_S = max(1, settings.EGMLAB_JOB_SILENCE_S // 6)
app.conf.beat_schedule = {
    # A sweep that waited longer than its period is dropped: the next one is behind it.
    "sweep": {"task": "egmlab.sweep", "schedule": _SWEEP_S, "options": {"expire_seconds": _SWEEP_S, "priority": 0}},
    "tidy": {"task": "egmlab.tidy", "schedule": 3600, "options": {"expire_seconds": 3600, "priority": 0}},
}


@signals.setup_logging.connect
def _use_our_logging(**kwargs: Any) -> None:
    dictConfig(settings.LOGGING)


@signals.worker_init.connect
@signals.beat_init.connect
def _check_first(**kwargs: Any) -> None:
    import_string(settings.EGMLAB_START_CHECK)()


@signals.worker_ready.connect
def _catch_up(**kwargs: Any) -> None:
    app.send_task("egmlab.sweep", priority=0)
    app.send_task("egmlab.tidy", priority=0)

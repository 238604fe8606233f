"""Each part's module and its arguments, whether it runs embedded or deployed."""

_CELERY = ("celery", "--quiet", "--app=workers.app")

SCHEDULER = (*_CELERY, "beat")


def worker(queues: str, processes: int | str) -> tuple[str, ...]:
    alone = ("--without-gossip", "--without-mingle", "--without-heartbeat")
    return (*_CELERY, "worker", f"--queues={queues}", f"--concurrency={processes}", *alone)


def web(bind: str, processes: int) -> tuple[str, ...]:
    return ("gunicorn", "--config=python:egmlab_server.gunicorn_settings", f"--bind={bind}", f"--workers={processes}")

"""One attempt at a job, in a worker."""

import logging
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import NoReturn

from django.conf import settings
from django.db import Error, InterfaceError, OperationalError, connection
from django.utils import timezone

from apps.common.errors import DiskFull, Refused, is_disk_full
from apps.jobs import messages, services, shares
from apps.jobs.models import POSTPONED, Job, Status
from apps.jobs.watching import watched
from apps.organizations.models import Organization
from apps.organizations.tenancy import organization_scope

_log = logging.getLogger(__name__)

_PROGRESS_EVERY_S = 0.5


class Superseded(BaseException):
    """The job was cancelled, or given to another worker. Not an Exception, so that no handler swallows it."""


class Run:
    """What a job's handler is given. It works outside any transaction, and opens short ones to read and write."""

    def __init__(self, organization: Organization, job: Job) -> None:
        self.organization = organization
        self.job = job
        self._reported_at = 0.0

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """The organization's scope. It commits only if this worker still has the job."""
        with organization_scope(self.organization, self.job.created_by):
            services.wait_if_interrupted()
            yield
            self._still_mine()

    def report(self, progress: float) -> None:
        """Say how far the job's own work is, from 0 to 1. This is also where a cancelled job stops."""
        if time.monotonic() - self._reported_at > _PROGRESS_EVERY_S:
            self._reported_at = time.monotonic()
            with self._own_job() as job:
                job.own_progress = progress
                services.settle(job)

    def hold(self) -> None:
        """Inside `transaction()`: take turns, from here on, with the job's other parts and with whoever cancels it."""
        self._still_mine()

    def postpone(self) -> NoReturn:
        """What the job needs is not ready. It frees its worker, and starts afresh after a sweep, losing no attempt."""
        with self._own_job() as job:
            job.status, job.claim, job.attempts, job.priority = Status.QUEUED, None, job.attempts - 1, POSTPONED
            job.save()
            messages.keep_back(job)
        raise Superseded

    def execute(self, handler: Callable[..., None]) -> None:
        try:
            with self._heartbeat():
                handler(self, **self.job.arguments)
        except Refused as refusal:
            self._fail(str(refusal))
        except (OperationalError, InterfaceError) as error:
            _log.exception("Job %s lost the database.", self.job.id)
            connection.close()
            with self._own_job() as job:
                give_another_attempt(job, str(DiskFull()) if is_disk_full(error) else "The database did not answer.")
        except Exception as error:
            _log.exception("Job %s failed.", self.job.id)
            self._fail(_explanation(error, self.job))
        else:
            with self._own_job() as job:
                job.own_work_done, job.own_progress, job.claim = True, 1, None
                services.settle(job)

    def _fail(self, error: str) -> None:
        with self._own_job() as job:
            services.fail(job, error)

    @contextmanager
    def _own_job(self) -> Iterator[Job]:
        with organization_scope(self.organization):
            yield self._still_mine()

    def _still_mine(self) -> Job:
        job = services.locked(self.job)
        if job.claim != self.job.claim:
            raise Superseded
        return job

    @contextmanager
    def _heartbeat(self) -> Iterator[None]:
        stopped = threading.Event()

        def beat() -> None:
            while not stopped.wait(settings.EGMLAB_JOB_SILENCE_S / 6):
                with suppress(Error), organization_scope(self.organization):
                    Job.objects.filter(id=self.job.id, claim=self.job.claim).update(heartbeat_at=timezone.now())
                connection.close()

        thread = threading.Thread(target=beat, daemon=True)
        thread.start()
        try:
            yield
        finally:
            stopped.set()
            thread.join()


def run_job(organization_id: str, job_id: str, handlers: Mapping[str, Callable[..., None]]) -> None:
    """Do the job if it is still waiting. A message that comes twice finds it taken."""
    organization = Organization.objects.filter(id=organization_id).first()
    job = _claim(organization, job_id) if organization else None
    if organization and job:
        with watched(organization, job), suppress(Superseded):
            Run(organization, job).execute(handlers[job.kind])
        if organization.running_jobs_quota is not None:
            with organization_scope(organization):
                shares.send_waiting()


def give_another_attempt(job: Job, cause: str) -> None:
    if job.attempts < settings.EGMLAB_JOB_ATTEMPTS:
        services.requeue(job, attempts=job.attempts)
    else:
        services.fail(job, f"{cause} The job was tried {job.attempts} times.")


def _claim(organization: Organization, job_id: str) -> Job | None:
    with organization_scope(organization):
        job = Job.objects.filter(id=job_id, status=Status.QUEUED).first()
        if job is None:
            return None
        messages.forget(job)
        if not shares.has_place() or (job := services.locked(job)).status != Status.QUEUED:
            return None
        job.status, job.claim, job.attempts = Status.RUNNING, uuid.uuid4(), job.attempts + 1
        job.heartbeat_at = job.started_at = timezone.now()
        job.save()
        return job


def _explanation(error: Exception, job: Job) -> str:
    """An unforeseen error's own message may quote a file, so it is not passed on."""
    if is_disk_full(error):
        return str(DiskFull())
    if isinstance(error, MemoryError):
        return "The worker ran out of memory. Try again when the server is less busy, or with less data."
    return (
        f"EGMlab met an error that it did not expect ({type(error).__name__}). Try again; if it fails again, "
        f"give the server's operator this job's id, {job.id}."
    )

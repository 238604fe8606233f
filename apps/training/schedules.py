"""When to retrain."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.db.models import Q
from django.utils import timezone

from apps.accounts.services import members
from apps.audit import services as audit
from apps.common.errors import Conflict, Refused
from apps.jobs import services as jobs
from apps.jobs.models import UNFINISHED
from apps.organizations.roles import Ability
from apps.training import datasets, runs, steps
from apps.training.models import Retraining, Schedule


def create(**fields: Any) -> Schedule:
    """Its first turn is at `next_run_at`, by default at once."""
    schedule = _changed(Schedule(next_run_at=timezone.now()), fields)
    audit.record("schedule.created", schedule)
    return schedule


def change(schedule: Schedule, **changes: Any) -> Schedule:
    schedule = _held(schedule)
    if changes.get("label_set", schedule.label_set) != schedule.label_set:
        raise Refused("A schedule's label set cannot change. Make a new schedule.", field="label_set")
    if changes.get("recipe", schedule.recipe) != schedule.recipe:
        schedule.settings = {}
    audit.record("schedule.changed", schedule, fields=sorted(changes))
    return _changed(schedule, changes)


def delete(schedule: Schedule) -> None:
    """Its decisions stay on record."""
    schedule = _held(schedule)
    if _is_busy(schedule):
        raise Conflict("This schedule is retraining. Wait for that, or cancel it.")
    audit.record("schedule.deleted", schedule)
    schedule.delete()


def run_now(schedule: Schedule) -> Retraining:
    schedule = _held(schedule)
    if _is_busy(schedule):
        raise Conflict("This schedule is retraining already.")
    return _start(schedule, forced=True)


def start_those_due() -> None:
    """The scheduler's call. A turn that falls due during another waits for it, and missed turns are not made up."""
    now = timezone.now()
    for schedule in Schedule.objects.filter(enabled=True, next_run_at__lte=now).select_for_update(skip_locked=True):
        if not _is_busy(schedule):
            interval = timedelta(minutes=schedule.interval_minutes)
            schedule.next_run_at += ((now - schedule.next_run_at) // interval + 1) * interval
            schedule.save(update_fields=["next_run_at"])
            _start(schedule, forced=False)


def cancel(retraining: Retraining) -> Retraining:
    jobs.cancel(retraining.job)
    retraining.refresh_from_db()
    for started in filter(None, (retraining.dataset, retraining.run)):
        steps.stop(started.job)
    return retraining


def _start(schedule: Schedule, *, forced: bool) -> Retraining:
    retraining = Retraining(schedule=schedule, forced=forced)
    retraining.job = jobs.start("retraining", retraining=str(retraining.id))
    retraining.save(force_insert=True)
    audit.record("retraining.started", retraining)
    return retraining


def _is_busy(schedule: Schedule) -> bool:
    return schedule.retrainings.filter(Q(job__status__in=UNFINISHED) | Q(run__job__status__in=UNFINISHED)).exists()


def _held(schedule: Schedule) -> Schedule:
    return Schedule.objects.select_for_update(no_key=True).get(id=schedule.id)


def _changed(schedule: Schedule, changes: dict[str, Any]) -> Schedule:
    for name, value in changes.items():
        if name != "classes":
            setattr(schedule, name, value)
    if "classes" in changes:
        schedule.places = datasets.places_of(schedule.label_set, changes["classes"])
    if "notify" in changes:
        schedule.notify = _checked_readers(changes["notify"])
    schedule.settings = runs.checked_settings(schedule.recipe, schedule.settings, schedule.label_set.kind)
    schedule.save()
    return schedule


def _checked_readers(names: Sequence[str]) -> list[str]:
    if len(addresses(names)) < len(set(names)):
        raise Refused("Each must be a member who has an email address, and is no reviewer.", field="notify")
    return sorted(set(names))


def addresses(names: Sequence[str] | None = None) -> dict[str, str]:
    """By user name, for those of these members, or of all, who may be told results."""
    found = members().exclude(user__email="")
    found = found if names is None else found.filter(user__username__in=names)
    return {member.user.username: member.user.email for member in found if member.can(Ability.READ)}

"""A user's correction of what a channel is."""

from typing import Any

from django.utils import timezone

from apps.analysis.measuring import start_measuring
from apps.audit import services as audit
from apps.common.errors import Refused
from apps.jobs import services as jobs
from apps.jobs.models import Job
from apps.procedures.cutting import cut_again
from apps.procedures.models import Channel, Procedure
from egmlab.recording import ChannelKind


def correct_channel(channel: Channel, **changes: Any) -> Job | None:
    """Cut the procedure again, and start the job that measures it again. None if nothing differs."""
    procedure = Procedure.objects.select_for_update(no_key=True).get(id=channel.procedure_id)
    channel.refresh_from_db()
    changed = sorted(name for name, value in changes.items() if getattr(channel, name) != value)
    if not changed:
        return None
    for name in changed:
        setattr(channel, name, changes[name])
    _check(channel, changed)
    channel.save()
    if "layout" in changed:  # it is the catheter's
        procedure.channels.filter(catheter=channel.catheter).update(layout=channel.layout)
    procedure.revision, procedure.changed_at = procedure.revision + 1, timezone.now()
    procedure.save()
    cut_again(procedure)
    job = jobs.start_group("measure_again")
    start_measuring(procedure, job)
    jobs.settle(job)
    audit.record("channel.corrected", channel, fields=changed)
    return job


def _check(channel: Channel, changed: list[str]) -> None:
    if channel.kind != ChannelKind.BIPOLE:
        return
    if channel.unit != "mV" and channel.calibrated:
        raise Refused(f"This channel is in {channel.unit}, so it cannot be a bipole.", field="kind")
    if channel.slot is not None and not channel.catheter:
        raise Refused("A bipole needs a catheter to have a place on it.", field="slot")
    if channel.slot is not None and {"slot", "catheter", "kind"} & set(changed):
        others = channel.procedure.channels.filter(kind=channel.kind, catheter=channel.catheter).exclude(id=channel.id)
        if others.filter(slot=channel.slot).exists():
            raise Refused("Another bipole has this place on the catheter.", field="slot")

"""What comes of a retraining: the verdict, a researcher's approval, and the email."""

import logging
from smtplib import SMTPException
from typing import Any

from django.conf import settings
from django.core.mail import send_mail

from apps.common.errors import Conflict
from apps.jobs.runs import Run
from apps.organizations.tenancy import current_actor
from apps.training import registry, schedules, scoring
from apps.training.models import METRICS, Retraining, Schedule
from apps.training.turns import Decision, record, record_new_champion
from egmlab import NOTICE
from egmlab.analysis.formatting import counted

_log = logging.getLogger(__name__)


def is_better(contest: dict[str, Any]) -> bool:
    lead = (contest["interval"] or [None])[0] if contest["require_interval"] else contest["difference"]
    return lead is not None and lead > contest["min_gain"]


def decide(turn: Retraining, schedule: Schedule) -> None:
    assert turn.contest and turn.challenger
    figures = _in_words(turn.contest, "the champion" if turn.champion_id else "always giving the commonest label")
    if turn.contest["difference"] is None:
        return record(turn, Decision.NOT_JUDGED, figures)
    if not is_better(turn.contest):
        return record(turn, Decision.KEPT, figures)
    if not _champion_stands(turn):
        return record_new_champion(turn, figures)
    for earlier in schedule.retrainings.filter(decision=Decision.AWAITING_APPROVAL):
        record(earlier, Decision.SUPERSEDED, f"{earlier.reason} A later challenger has won too.")
    if not schedule.needs_approval:
        registry.promote(turn.challenger)
    return record(turn, Decision.AWAITING_APPROVAL if schedule.needs_approval else Decision.PROMOTED, figures)


def approve(turn: Retraining) -> Retraining:
    turn = _awaiting(turn)
    assert turn.challenger
    registry.promote(turn.challenger)  # which records the decision
    turn.refresh_from_db()
    return turn


def reject(turn: Retraining) -> Retraining:
    turn = _awaiting(turn)
    turn.decided_by = current_actor()
    record(turn, Decision.REJECTED, turn.reason)
    return turn


def _awaiting(turn: Retraining) -> Retraining:
    scoring.lock_promotions()
    turn.refresh_from_db()
    if turn.decision != Decision.AWAITING_APPROVAL:
        raise Conflict(f"This retraining awaits no approval. {turn.reason}".strip())
    return turn


def _champion_stands(turn: Retraining) -> bool:
    assert turn.challenger
    scoring.lock_promotions()
    champion = registry.champion(turn.challenger.label_set)
    return (champion and champion.id) == turn.champion_id


def _in_words(contest: dict[str, Any], rival: str) -> str:
    metric, where = METRICS[contest["metric"]], counted(contest["patients"], "patient")
    where += " (simulated data)" if contest["simulated"] else ""
    if contest["difference"] is None:
        return f"{metric} is undefined on the test's {where}, whose labels lack a class."
    ends = contest["interval"]
    interval = f"95% interval {ends[0]:+.3f} to {ends[1]:+.3f}" if ends else "no interval"
    judged = "The whole interval" if contest["require_interval"] else "The lead"
    return (
        f"On {where} kept out of training, the challenger's {metric} is {contest['challenger']:.3f}, against "
        f"{contest['champion']:.3f} for {rival}: {contest['difference']:+.3f} ({interval}). "
        f"{judged} {'is' if is_better(contest) else 'is not'} above {contest['min_gain']:g}."
    )


def send_email(run: Run, turn: Retraining) -> None:
    """After the decision has been committed. A mail server that fails changes nothing but the note of it."""
    with run.transaction():
        schedule = turn.schedule
        if schedule is None or not schedule.notify or turn.email or turn.decision == Decision.UNCHANGED:
            return
        addresses = sorted(schedules.addresses(schedule.notify).values())
    subject = f"EGMlab, {' '.join(schedule.name.split())}: {turn.get_decision_display().lower()}"
    body = f"{turn.reason}\n\nThe record is in {run.organization}, under Models, Retraining.\n\n{NOTICE}\n"
    if not settings.EGMLAB_SENDS_MAIL:
        note = "Not sent: the server's operator has set no mail server."
    else:
        try:
            send_mail(subject, body, None, addresses)
            note = f"Sent to {counted(len(addresses), 'member')}."
        except (OSError, SMTPException) as error:
            _log.warning("The email of retraining %s was not sent (%s).", turn.id, type(error).__name__)
            note = "Not sent: the mail server could not be reached, or refused it."
    with run.transaction():
        Retraining.objects.filter(id=turn.id).update(email=note)

"""The record of each retraining's decision."""

from django.utils import timezone

from apps.audit import services as audit
from apps.labels.models import LabelSet
from apps.organizations.tenancy import current_actor
from apps.training.models import ModelVersion, Retraining

Decision = Retraining.Decision


def record(turn: Retraining, decision: str, reason: str) -> None:
    turn.decision, turn.reason, turn.decided_at = decision, reason, timezone.now()
    turn.save()
    audit.record("retraining.decided", turn, decision=decision)


def record_new_champion(turn: Retraining, figures: str) -> None:
    turn.digest = ""  # so that the next turn tries again
    record(turn, Decision.SUPERSEDED, f"{figures} But the promoted model has changed since.")


def follow_promotion(label_set: LabelSet, champion: ModelVersion | None) -> None:
    """A challenger that awaits approval has just got it, or has beaten a model that is no longer the champion."""
    for turn in Retraining.objects.filter(decision=Decision.AWAITING_APPROVAL, challenger__label_set=label_set):
        if champion and turn.challenger_id == champion.id:
            turn.decided_by = current_actor()
            record(turn, Decision.PROMOTED, turn.reason)
        else:
            record_new_champion(turn, turn.reason)

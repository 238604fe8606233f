"""Starting and changing rounds: which segments, and which raters."""

import uuid
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import QuerySet

from apps.accounts.services import members
from apps.audit import services as audit
from apps.common.database import among, insert_frame, read_frame
from apps.common.errors import Refused, TooLarge
from apps.labels import consensus, predictors
from apps.labels.models import Item, LabelSet, Round, Seat
from apps.organizations.models import Membership, User
from apps.organizations.roles import Ability
from apps.patients.models import Patient
from apps.procedures.models import Segment

MAX_SEGMENTS = 200_000
_NOTHING_FOUND = {
    Round.Selection.DISPUTED.value: "No segment is disputed.",
    Round.Selection.UNCERTAIN.value: "This model has given no confidence for these segments.",
}


def create(
    label_set: LabelSet,
    raters: Sequence[str],
    *,
    name: str = "",
    selection: str = Round.Selection.ALL,
    size: int | None = None,
    seed: int = 0,
    raters_per_segment: int | None = None,
    adjudicates: bool = False,
    patients: Sequence[uuid.UUID] | None = None,
    segments: Sequence[uuid.UUID] | None = None,
    model: uuid.UUID | None = None,
) -> Round:
    """`patients` and `segments` narrow what `selection` picks from. By default every rater sees each segment."""
    users = _users(raters, adjudicates)
    needed = raters_per_segment or (1 if adjudicates else len(users))
    _check_needed(needed, len(users), adjudicates)
    if size is None and selection in (Round.Selection.SAMPLE, Round.Selection.UNCERTAIN):
        raise Refused("Say how many segments to pick.", field="size")
    random = np.random.default_rng(seed)
    pool = _pool(label_set, patients, segments)
    if segments is None and selection != Round.Selection.DISPUTED:
        pool = pool.filter(is_reference=False)
    picked = _ranked(label_set, selection, pool, model, random)[:size]
    if not picked:
        raise Refused(_NOTHING_FOUND.get(selection, f"There are no {label_set.kind}s to pick."), field="selection")
    if len(picked) > MAX_SEGMENTS:
        raise TooLarge(f"A round holds at most {MAX_SEGMENTS:,} segments. Take a sample.", field="size")

    number = label_set.rounds.filter(adjudicates=adjudicates).count() + 1
    round = Round.objects.create(
        label_set=label_set,
        name=name or f"{label_set.name[:170]}, {'verdicts' if adjudicates else 'round'} {number}",
        selection=selection,
        seed=seed,
        raters_per_segment=needed,
        adjudicates=adjudicates,
    )
    Seat.objects.bulk_create(Seat(round=round, user=user) for user in users)
    # Shuffled, so that neither a patient's other signals nor a model's ranking can lead a rater.
    items = pd.DataFrame({"segment_id": picked, "position": random.permutation(len(picked))})
    ids = [uuid.uuid4() for _ in picked]
    insert_frame(Item, items.assign(id=ids, round_id=round.id, organization_id=round.organization_id))
    audit.record("round.started", round, segments=len(picked), raters=len(users))
    return round


def change(round: Round, **changes: Any) -> Round:
    """Its `name`, `closed`, `raters` or `raters_per_segment`. The labels of a rater who leaves stay."""
    round.raters_per_segment = changes.get("raters_per_segment", round.raters_per_segment)
    if "raters" not in changes:
        _check_needed(round.raters_per_segment, round.seats.count(), round.adjudicates)
    else:
        users = _users(changes["raters"], round.adjudicates)
        _check_needed(round.raters_per_segment, len(users), round.adjudicates)
        round.seats.exclude(user__in=users).delete()
        Seat.objects.bulk_create((Seat(round=round, user=user) for user in users), ignore_conflicts=True)
    round.name, round.closed = changes.get("name", round.name), changes.get("closed", round.closed)
    round.save()
    audit.record("round.changed", round, fields=sorted(changes))
    return round


def delete(round: Round) -> None:
    """Its labels stay, and no longer wait for its number of raters."""
    audit.record("round.deleted", round)
    round.delete()


def visible_to(member: Membership) -> QuerySet[Round]:
    rounds = Round.objects.select_related("label_set")
    return rounds if member.can(Ability.READ) else rounds.filter(seats__user=member.user, adjudicates=False)


def candidates(*, adjudicates: bool) -> list[Membership]:
    """Those who can be a round's raters."""
    needed = Ability.RESEARCH if adjudicates else Ability.LABEL
    return [member for member in members().order_by("user__username") if member.can(needed)]


def _users(names: Sequence[str], adjudicates: bool) -> list[User]:
    found = list(members().filter(user__username__in=names))
    if len(found) < len(set(names)) or not all(member.can(Ability.LABEL) for member in found):
        raise Refused("Each rater must be a reviewer, researcher or admin of this organization.", field="raters")
    if adjudicates and not all(member.can(Ability.RESEARCH) for member in found):
        raise Refused("An expert sees the raters' labels, and so must be a researcher or an admin.", field="raters")
    return [member.user for member in found]


def _check_needed(needed: int, raters: int, adjudicates: bool) -> None:
    if adjudicates and needed > 1:
        raise Refused("One expert's verdict settles a segment.", field="raters_per_segment")
    if needed > raters:
        raise Refused(f"Each segment needs {needed} raters, and the round has {raters}.", field="raters_per_segment")


def _pool(
    label_set: LabelSet, patients: Sequence[uuid.UUID] | None, segments: Sequence[uuid.UUID] | None
) -> QuerySet[Segment]:
    pool = Segment.objects.filter(kind=label_set.kind, active=True).order_by()
    if segments is not None:
        pool = pool.filter(id__in=among(segments))
        if pool.count() < len(set(segments)):
            raise Refused(f"Not all of these are {label_set.kind}s of this organization.", field="segments")
    if patients is not None:
        if Patient.objects.filter(id__in=among(patients)).count() < len(set(patients)):
            raise Refused("Not all of these are patients of this organization.", field="patients")
        pool = pool.filter(procedure__patient__in=among(patients))
    return pool


def _ranked(
    label_set: LabelSet, selection: str, pool: QuerySet[Segment], model: uuid.UUID | None, random: np.random.Generator
) -> list[str]:
    """The ids of the segments that qualify, with those first that a smaller round would take."""
    if selection == Round.Selection.UNCERTAIN:
        if (predictor := predictors.of(label_set).get(str(model))) is None:
            raise Refused("Name a model that has predicted this set's classes.", field="model")
        scored = predictor.predictions().dropna(subset="confidence")
        scored = scored[scored["segment"].isin(read_frame(pool, {"id": ("id", "object")})["id"])]
        return list(scored.sort_values(["confidence", "segment"])["segment"])
    if selection == Round.Selection.DISPUTED:
        found = consensus.outcomes(label_set, consensus.standing(label_set, pool))
        pool = Segment.objects.filter(id__in=among(found.index[found["state"] == consensus.State.DISPUTED]))
    frame = read_frame(pool.order_by("id"), {"id": ("id", "object"), "patient": ("procedure__patient", "object")})
    frame = frame.iloc[random.permutation(len(frame))]
    # Each patient's first, then each one's second, and so on.
    return list(frame["id"].iloc[np.argsort(frame.groupby("patient").cumcount().to_numpy(), kind="stable")])

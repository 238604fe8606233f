"""A rater's way through a round."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from apps.common.database import among, lock
from apps.common.errors import Conflict, Refused
from apps.labels import consensus, ledger
from apps.labels.labelling import NotInRound
from apps.labels.models import Claim, Round, Seat, Source
from apps.organizations.models import Membership, User
from apps.organizations.roles import Ability
from apps.procedures.models import Segment

_CLAIM_LASTS = timedelta(minutes=10)


class Progress:
    """Who has labelled, skipped or claimed which of a round's segments. A label from before the round counts too."""

    def __init__(self, round: Round) -> None:
        self.round = round
        self.items = round.items.filter(segment__active=True)
        self.total = self.items.count()
        self.seats = list(round.seats.select_related("user").order_by("user__username"))
        in_round = Exists(self.items.filter(segment=OuterRef("segment")))
        labels = ledger.standing().filter(in_round, source__label_set=round.label_set_id).order_by()
        if round.adjudicates:
            given = labels.filter(source__kind=Source.Kind.EXPERT).values_list("created_by", "segment")
        else:
            raters = [seat.user_id for seat in self.seats]
            given = labels.filter(source__user__in=raters).values_list("source__user", "segment")
        self.labelled: dict[UUID | None, set[UUID]] = defaultdict(set)
        for user, segment in given:
            self.labelled[user].add(segment)
        self.seen = Counter(segment for segments in self.labelled.values() for segment in segments)
        self.complete = {segment for segment, times in self.seen.items() if times >= round.raters_per_segment}

        self.skipped: dict[UUID, set[UUID]] = defaultdict(set)
        self.claimed: dict[UUID, set[UUID]] = defaultdict(set)
        lasting = Q(skipped=True) | Q(created_at__gt=timezone.now() - _CLAIM_LASTS)
        claims = Claim.objects.filter(lasting, seat__round=round, segment__active=True)
        for user, segment, skipped in claims.values_list("seat__user", "segment", "skipped"):
            if segment not in self.labelled[user] and segment not in self.complete:
                (self.skipped if skipped else self.claimed)[user].add(segment)

    def of(self, user: User) -> dict[str, int]:
        return {
            "done": len(self.labelled[user.id]),
            "skipped": len(self.skipped[user.id]),
            "left": self.total - len(self.behind(user)),
        }

    def behind(self, user: User) -> set[UUID]:
        """The segments that no longer need this rater."""
        return self.labelled[user.id] | self.skipped[user.id] | self.complete

    def with_others(self, user: User) -> set[UUID]:
        """The segments that will be complete once other raters have labelled what is on their screens."""
        claims = Counter(segment for other, some in self.claimed.items() if other != user.id for segment in some)
        return {id for id, times in claims.items() if times + self.seen[id] >= self.round.raters_per_segment}


def summary(round: Round, member: Membership) -> dict[str, Any]:
    """What this member may know of the round."""
    progress = Progress(round)
    seated = any(seat.user_id == member.user_id for seat in progress.seats)
    facts = {name: getattr(round, name) for name in ("id", "name", "adjudicates", "closed", "created_at")} | {
        "label_set": round.label_set_id,
        "segment_count": progress.total,
        "mine": progress.of(member.user) if seated else None,
    }
    if member.can(Ability.READ):
        facts |= {name: getattr(round, name) for name in ("selection", "seed", "raters_per_segment")}
        facts["complete"] = len(progress.complete)
        facts["raters"] = [{"username": seat.user.username, **progress.of(seat.user)} for seat in progress.seats]
    return facts


def summaries(rounds: Iterable[Round], member: Membership) -> list[dict[str, Any]]:
    """For pages, which also get each `round` itself."""
    return [summary(round, member) | {"round": round} for round in rounds]


def next_segments(round: Round, user: User, count: int) -> dict[str, Any]:
    """The rater's next segments, which are then kept for them in place of those that they had."""
    seat = _seat(round, user)
    lock(f"round {round.id}")
    progress = Progress(round)
    passed = progress.behind(user) | progress.with_others(user)
    first = progress.items.order_by("position").values_list("segment", flat=True)[: len(passed) + count]
    # Those already on the rater's screen come first, whatever has become free meanwhile.
    held = progress.claimed[user.id] - passed
    in_order = progress.items.filter(segment__in=among(held)).order_by("position")
    ids = [*in_order.values_list("segment", flat=True), *(id for id in first if id not in passed and id not in held)]
    ids = ids[:count]
    seat.claims.filter(skipped=False).delete()
    Claim.objects.bulk_create((Claim(seat=seat, segment_id=id) for id in ids), ignore_conflicts=True)
    segments = Segment.objects.select_related("recording", "procedure").in_bulk(ids)
    votes = _votes(round, ids) if round.adjudicates else {}
    return {
        "segments": [_described(segments[id]) | {"labels": votes.get(str(id), [])} for id in ids],
        **progress.of(user),
    }


def skip(round: Round, user: User, segment: UUID) -> None:
    """Leave it to the other raters."""
    seat = _seat(round, user)
    if not round.items.filter(segment=segment).exists():
        raise Refused("This segment is not in the round.", field="segment")
    lock(f"round {round.id}")
    Claim.objects.update_or_create(seat=seat, segment_id=segment, defaults={"skipped": True})


def take_back_skips(round: Round, user: User, segment: UUID | None = None) -> None:
    skips = _seat(round, user).claims.filter(skipped=True)
    (skips.filter(segment=segment) if segment else skips).delete()


def _seat(round: Round, user: User) -> Seat:
    seat = round.seats.filter(user=user).first()
    if seat is None:
        raise NotInRound("You are not one of this round's raters.")
    if round.closed:
        raise Conflict("This round is closed.")
    return seat


def _described(segment: Segment) -> dict[str, Any]:
    return {
        "id": segment.id,
        "recording": segment.recording_id,
        "start_ms": segment.start_ms,
        "duration_ms": segment.duration_ms,
        "simulated": segment.procedure.simulated,
    }


def _votes(round: Round, segments: list[UUID]) -> dict[str, list[dict[str, Any]]]:
    labels = consensus.standing(round.label_set, segments)
    labels = labels[labels["votes"]]  # a reference stays unseen, or it could not check the verdicts
    found = consensus.outcomes(round.label_set, labels)
    return {row["segment"]: row["labels"] for row in consensus.described(round.label_set, found, labels)}

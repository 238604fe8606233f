"""Labels that a member gives, checked as a whole before any is kept."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from uuid import UUID

from apps.audit import services as audit
from apps.common.database import among
from apps.common.errors import Refused
from apps.labels import label_sets, ledger
from apps.labels.models import Item, LabelSet, Source
from apps.organizations.models import Membership
from apps.organizations.roles import Ability
from apps.procedures.models import Segment
from egmlab.anonymization import fold


class BadRows(Refused):
    """`problems` says what is wrong at each place."""

    def __init__(self, problems: dict[str, str]) -> None:
        super().__init__(" ".join(f"{place}: {problem}" for place, problem in list(problems.items())[:5]))
        self.problems = problems


class NotInRound(Refused):
    status_code = 403
    code = "permission_denied"


@dataclass(frozen=True)
class Entry:
    place: str  # how an error names it
    segment: UUID
    label: str | None  # None withdraws
    source: Hashable = None


def give(label_set: LabelSet, member: Membership, entries: Sequence[Entry]) -> int:
    """Record the labels as the member's own, and say how many changed."""
    if not member.can(Ability.RESEARCH):
        _require_round(label_set, member, {entry.segment for entry in entries})
    return _record(ledger.rater(label_set, member.user), entries, "labels.given")


def settle(label_set: LabelSet, entries: Sequence[Entry]) -> int:
    """Record an expert's verdicts. The latest on a segment stands."""
    return _record(ledger.verdicts(label_set), entries, "labels.settled")


def checked(label_set: LabelSet, entries: Sequence[Entry]) -> tuple[list[int | None], dict[str, str]]:
    """Each entry's value, and the problems by place. No message quotes what was given."""
    segments = Segment.objects.filter(id__in=among({entry.segment for entry in entries})).order_by()
    known = {id: (kind, active) for id, kind, active in segments.values_list("id", "kind", "active")}
    by_name = label_sets.values_by_name(label_set)
    value_of = {label: by_name.get(fold(label or "")) for label in {entry.label for entry in entries}}
    first: dict[tuple[Hashable, UUID], Entry] = {}
    problems = {}
    for entry in entries:
        kind, active = known.get(entry.segment, (None, False))
        earlier = first.setdefault((entry.source, entry.segment), entry)
        if kind is None:
            problems[entry.place] = "This organization has no such segment."
        elif kind != label_set.kind:
            problems[entry.place] = f"This set is for {label_set.kind}s, and the segment's kind is {kind}."
        elif not active:
            problems[entry.place] = "A channel's correction has undone this segment."
        elif entry.label is not None and value_of[entry.label] is None:
            problems[entry.place] = label_sets.no_such_class(label_set)
        elif value_of[earlier.label] != value_of[entry.label]:
            problems[entry.place] = f"The same segment has another label at {earlier.place}."
    return [value_of[entry.label] for entry in entries], problems


def _record(source: Source, entries: Sequence[Entry], action: str) -> int:
    values, problems = checked(source.label_set, entries)
    if problems:
        raise BadRows(problems)
    changed = ledger.record(source, {entry.segment: value for entry, value in zip(entries, values, strict=True)})
    if changed:
        audit.record(action, source.label_set, count=changed)
    return changed


def _require_round(label_set: LabelSet, member: Membership, segments: set[UUID]) -> None:
    rounds = label_set.rounds.filter(closed=False, adjudicates=False, seats__user=member.user)
    items = Item.objects.filter(round__in=rounds, segment__in=among(segments))
    if items.values("segment").distinct().count() < len(segments):
        raise NotInRound("A reviewer can label only the segments of their open rounds.")

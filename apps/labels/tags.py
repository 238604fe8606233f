"""Rules that turn the mapping system's tags into labels."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import Count, Q

from apps.audit import services as audit
from apps.common.database import among, lock, read_frame
from apps.common.errors import Refused
from apps.labels import label_sets, ledger
from apps.labels.models import LabelSet, Source, TagRule
from apps.organizations.tenancy import current_organization_id
from apps.procedures import terms
from apps.procedures.models import Map, MappingPoint, Procedure, Segment, Tagging, Term

_FROM_POINT = {Segment.Kind.SITE.value: "segment__site", Segment.Kind.ELECTROGRAM.value: "segment"}
TAGGABLE_KINDS = tuple(_FROM_POINT)


@dataclass(frozen=True)
class _Rules:
    values: dict[str, int | None]  # by folded digest
    untagged: int | None


def overview(label_set: LabelSet | None) -> list[dict[str, Any]]:
    """The organization's tags, most used first. Names that differ only in case, accents and spacing are one tag."""
    rules = _stored(label_set).values if label_set else {}
    spellings: dict[str, list[Any]] = defaultdict(list)
    for term in Term.objects.filter(kind=Term.Kind.TAG).annotate(uses=Count("taggings")).order_by("-uses", "text"):
        spellings[term.folded_digest].append(term)
    found = [
        {
            "name": names[0].id,
            "spellings": [term for term in names if term.uses] or names,
            "points": sum(term.uses for term in names),
            "label": label_set.name_of(rules.get(digest)) if label_set else None,
            "mapped": digest in rules,
        }
        for digest, names in spellings.items()
    ]
    return sorted((tag for tag in found if tag["points"] or tag["mapped"]), key=lambda tag: -tag["points"])


def unmapped_count(label_set: LabelSet) -> int:
    """The tags that came after the set's rules were saved, or that those left out."""
    if not _has_rules(label_set):
        return 0
    used = Term.objects.filter(id__in=Tagging.objects.values("name"))
    unmapped = used.exclude(folded_digest__in=label_set.tag_rules.values("folded_digest"))
    return unmapped.order_by().values("folded_digest").distinct().count()


def preview(label_set: LabelSet, rules: Sequence[Mapping[str, Any]], untagged: str | None = None) -> dict[str, Any]:
    """What `save` would do."""
    return _effect(label_set, _parsed(label_set, rules, untagged))[1]


def save(label_set: LabelSet, rules: Sequence[Mapping[str, Any]], untagged: str | None = None) -> dict[str, Any]:
    """Replace the set's rules, and bring its labels from tags up to date."""
    parsed = _parsed(label_set, rules, untagged)
    # So that a rule for a tag that has yet to come can be listed. An unusual name is sealed, as in an upload.
    shown = Term.objects.filter(kind=Term.Kind.TAG).values_list("text", flat=True)
    terms.term_ids(Term.Kind.TAG, {rule["tag"] for rule in rules if "tag" in rule} - set(shown))
    _lock()
    label_set.tag_rules.all().delete()
    TagRule.objects.bulk_create(
        TagRule(label_set=label_set, folded_digest=digest, value=value) for digest, value in parsed.values.items()
    )
    label_set.untagged_value = parsed.untagged
    label_set.save(update_fields=["untagged_value"])
    changes, effect = _effect(label_set, parsed)
    _apply(label_set, changes)
    audit.record("tag_rules.saved", label_set, rules=len(parsed.values), changed=len(changes))
    return effect


def follow_upload(*, procedure: Procedure, **signal: Any) -> None:
    if not Tagging.objects.filter(point__map__procedure=procedure).exists():
        return
    _lock()
    for label_set in LabelSet.objects.filter(kind__in=TAGGABLE_KINDS):
        if _has_rules(label_set):
            _apply(label_set, _effect(label_set, _stored(label_set), procedure)[0])


def _lock() -> None:
    """Or an upload and a change of rules, at the same time, would each miss the other."""
    lock(f"tag rules {current_organization_id()}")


def _has_rules(label_set: LabelSet) -> bool:
    return label_set.untagged_value is not None or label_set.tag_rules.exists()


def _stored(label_set: LabelSet) -> _Rules:
    return _Rules(dict(label_set.tag_rules.values_list("folded_digest", "value")), label_set.untagged_value)


def _parsed(label_set: LabelSet, rules: Sequence[Mapping[str, Any]], untagged: str | None) -> _Rules:
    if label_set.kind not in TAGGABLE_KINDS:
        raise Refused("Tags belong to mapping points, so they can label sites and electrograms, but not beats.")
    known = list(Term.objects.filter(kind=Term.Kind.TAG))
    by_id, by_text = ({getattr(term, name): term.folded_digest for term in known} for name in ("id", "text"))
    values: dict[str, int | None] = {}
    for index, rule in enumerate(rules):
        if ("tag" in rule) == ("name" in rule):
            raise Refused("Give either a tag's text as `tag`, or its id as `name`.", field=f"rules.{index}")
        digest = (
            by_text.get(rule["tag"], terms.folded_digest(rule["tag"])) if "tag" in rule else by_id.get(rule["name"])
        )
        if digest is None:
            raise Refused("This organization has no such tag.", field=f"rules.{index}.name")
        value = label_sets.value_of(label_set, rule["label"], field=f"rules.{index}.label")
        if values.setdefault(digest, value) != value:
            raise Refused("An earlier rule gives another class to a spelling of this tag.", field=f"rules.{index}")
    return _Rules(values, label_sets.value_of(label_set, untagged, field="untagged"))


def _effect(
    label_set: LabelSet, rules: _Rules, procedure: Procedure | None = None
) -> tuple[dict[str, int | None], dict[str, Any]]:
    """The labels that differ from the stored ones, by segment, and the counts that a user is shown."""
    maps = Map.objects.filter(procedure=procedure) if procedure else Map.objects.all()
    taggings = Tagging.objects.filter(point__map__in=maps)
    tagged_maps = set(taggings.values_list("point__map", flat=True).distinct())
    path = _FROM_POINT[label_set.kind]
    points = MappingPoint.objects.filter(map__in=among(tagged_maps), **{f"{path}__isnull": False})
    reviewed = read_frame(points.order_by().distinct(), {"segment": (path, "object")})["segment"]

    claimed: dict[str, set[int]] = defaultdict(set)
    without_signal = 0
    for segment, digest in taggings.values_list(f"point__{path}", "name__folded_digest"):
        if (value := rules.values.get(digest)) is None:
            continue
        if segment is None:
            without_signal += 1
        elif value != rules.untagged:  # the class of the rest gives way to any other
            claimed[str(segment)].add(value)
    wanted: dict[str, int | None] = dict.fromkeys(reviewed, rules.untagged)
    wanted |= {segment: min(values) if len(values) == 1 else None for segment, values in claimed.items()}

    stored = ledger.standing().filter(source__label_set=label_set, source__kind=Source.Kind.TAG, segment__active=True)
    stored = stored.filter(segment__procedure=procedure) if procedure else stored
    frame = read_frame(stored.order_by(), {"segment": ("segment", "object"), "value": ("value", "int64")})
    before = dict(zip(frame["segment"], frame["value"].tolist(), strict=True))
    changes = {id: wanted.get(id) for id in wanted.keys() | before.keys() if wanted.get(id) != before.get(id)}
    counts = Counter(wanted.values())
    others = maps.aggregate(
        untagged=Count("id", filter=~Q(id__in=among(tagged_maps))),
        simulated=Count("id", filter=Q(procedure__simulated=True, id__in=among(tagged_maps))),
    )
    return changes, {
        "classes": {name: counts[value] for value, name in enumerate(label_set.class_names)},
        "changed": len(changes),
        "conflicts": sum(len(values) > 1 for values in claimed.values()),
        "maps_without_tags": others["untagged"],
        "tags_without_signal": without_signal,
        "simulated": bool(others["simulated"]),
    }


def _apply(label_set: LabelSet, changes: Mapping[str, int | None]) -> None:
    if changes:
        ledger.record(ledger.source_named(label_set, Source.Kind.TAG, "Tags"), changes)

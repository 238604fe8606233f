"""Making and changing label sets."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from django.db.models import Count, Q, QuerySet

from apps.audit import services as audit
from apps.common.database import lock
from apps.common.errors import Conflict, Refused
from apps.labels.models import Label, LabelSet, Source
from apps.labels.presets import PRESETS
from apps.organizations.tenancy import current_organization_id
from egmlab.anonymization import fold

KEYS = "1234567890abcdefghijklmnopqrstuvwxyz"  # the review screen's own keys are none of these
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#64748b")  # safe for the colour-blind


def create(*, preset: str = "", **fields: Any) -> LabelSet:
    if preset and (fixed := sorted({"kind", "classes"} & set(fields))):
        raise Refused("A ready-made set has its own kind and classes.", field=fixed[0])
    fields = PRESETS.get(preset, {}) | fields
    for name in ("name", "kind", "classes"):
        if name not in fields:
            raise Refused(f"Give `{name}`, or a `preset`.", field=name)
    label_set = LabelSet.objects.create(preset=preset, **fields | {"classes": _completed(fields["classes"], [])})
    audit.record("label_set.created", label_set)
    return label_set


def ready_made(preset: str) -> LabelSet:
    """The organization's first set of this preset, made if there is none."""
    sets = LabelSet.objects.filter(preset=preset)
    if not sets.exists():
        lock(f"preset {current_organization_id()}")
    return sets.first() or create(preset=preset)


def change(label_set: LabelSet, **changes: Any) -> LabelSet:
    label_set = LabelSet.objects.select_for_update(no_key=True).get(id=label_set.id)
    for name in ("kind", "preset"):
        if changes.get(name, getattr(label_set, name)) != getattr(label_set, name):
            raise Refused(f"A set's {name} cannot change. Make a new set.", field=name)
    if "classes" in changes:
        changes["classes"] = _completed(changes["classes"], label_set.classes)
    for name, value in changes.items():
        setattr(label_set, name, value)
    label_set.save()
    audit.record("label_set.changed", label_set, fields=sorted(changes))
    return label_set


def delete(label_set: LabelSet) -> None:
    """Labels from tags can be made again; any other is someone's work."""
    label_set = LabelSet.objects.select_for_update().get(id=label_set.id)
    if Label.objects.filter(source__in=label_set.sources.exclude(kind=Source.Kind.TAG)).exists():
        raise Conflict("This set holds labels, and those are never deleted.")
    audit.record("label_set.deleted", label_set)
    label_set.delete()


def sources() -> QuerySet[Source]:
    """Each with `label_count`, its standing labels."""
    standing = Q(labels__current=True, labels__value__isnull=False)
    return Source.objects.annotate(label_count=Count("labels", filter=standing)).order_by("kind", "name")


def change_source(source: Source, **changes: Any) -> Source:
    """Its `votes`, or the `name` under which it is credited."""
    if source.kind == Source.Kind.EXPERT and changes.get("votes"):
        raise Refused("Verdicts are not votes: they count under the rule `adjudicated`.", field="votes")
    if (name := changes.get("name", source.name)) != source.name:
        if source.kind not in (Source.Kind.FILE, Source.Kind.MODEL):
            raise Refused("Only a file or a model can be given another name.", field="name")
        if source.label_set.sources.filter(kind=source.kind, name=name).exists():
            raise Conflict("Another source of this set has this name.", field="name")
    source.name, source.votes = name, changes.get("votes", source.votes)
    source.save(update_fields=["name", "votes"])
    audit.record("label_source.changed", source, fields=sorted(changes), votes=source.votes)
    return source


def values_by_name(label_set: LabelSet) -> dict[str, int]:
    """Look a name up with `fold`: its case, accents and spacing do not matter."""
    return {fold(name): value for value, name in enumerate(label_set.class_names)}


def no_such_class(label_set: LabelSet) -> str:
    return f"The label is none of this set's classes: {', '.join(label_set.class_names)}."


def value_of(label_set: LabelSet, name: str | None, *, field: str) -> int | None:
    if name is None:
        return None
    if (value := values_by_name(label_set).get(fold(name))) is None:
        raise Refused(no_such_class(label_set), field=field)
    return value


def _completed(given: Sequence[Mapping[str, str]], before: Sequence[Mapping[str, str]]) -> list[dict[str, str]]:
    """Each class with a colour and a key: those given, else those that it had, else free ones."""
    names = [fold(each["name"]) for each in given]
    if len(set(names)) < len(names) or "" in names:
        raise Refused("Each class needs a name of its own.", field="classes")
    moved = any(fold(old["name"]) in set(names) - {name} for old, name in zip(before, names, strict=False))
    if moved or len(given) < len(before):
        raise Refused("Classes can be renamed, or added at the end, but not removed or reordered.", field="classes")
    classes = [{**(old or {}), **new} for old, new in itertools.zip_longest(before, given)]
    taken = [each["key"] for each in classes if "key" in each]
    if len(set(taken)) < len(taken):
        raise Refused("Each class needs a key of its own.", field="classes")
    free = (key for key in KEYS if key not in taken)
    return [
        {"name": each["name"], "colour": each.get("colour", colour), "key": each.get("key") or next(free)}
        for each, colour in zip(classes, itertools.cycle(_COLOURS))
    ]

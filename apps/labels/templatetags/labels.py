"""Labels in pages, this app's and others'."""

from collections.abc import Sequence
from typing import Any

from django import template
from django.utils.html import format_html

from apps.labels import reviewing, rounds, tags
from apps.labels.models import LabelSet
from apps.organizations.models import Membership
from apps.organizations.roles import Ability
from apps.procedures.models import Segment

register = template.Library()


@register.filter
def chip(name: str | None, label_set: LabelSet) -> str:
    """A class, in its colour."""
    colour = next((each["colour"] for each in label_set.classes if each["name"] == name), None)
    if colour is None:
        return "–"
    return format_html('<span class="unbroken"><span style="color: {}">●</span> {}</span>', colour, name)


@register.filter
def coefficient(value: float | None) -> str:
    return "–" if value is None else f"{value:.3f}"


@register.filter
def interval(ends: Sequence[float] | None) -> str:
    return f"{coefficient(ends[0])} to {coefficient(ends[1])}" if ends else "–"


@register.simple_tag
def waiting_rounds(member: Membership) -> list[dict[str, Any]]:
    """The open rounds in which something is left for this member."""
    if not member.can(Ability.LABEL):
        return []
    mine = reviewing.summaries(rounds.visible_to(member).filter(closed=False, seats__user=member.user), member)
    return [each for each in mine if each["mine"]["left"] or each["mine"]["skipped"]]


@register.simple_tag
def sets_with_new_tags(member: Membership) -> list[tuple[LabelSet, int]]:
    sets = LabelSet.objects.filter(kind__in=tags.TAGGABLE_KINDS) if member.can(Ability.RESEARCH) else []
    return [(label_set, count) for label_set in sets if (count := tags.unmapped_count(label_set))]


@register.simple_tag
def label_history(segment: Segment, member: Membership) -> list[dict[str, Any]]:
    """Every label that the segment has had, newest first within each set."""
    if not member.can(Ability.READ):
        return []
    labels = segment.labels.select_related("source__label_set", "created_by")
    return [
        {"label": label, "set": label.source.label_set, "name": label.source.label_set.name_of(label.value)}
        for label in labels.order_by("source__label_set__created_at", "-created_at")
    ]

import json
from typing import Any

from django import template
from django.utils.html import format_html

from apps.procedures.models import Segment
from apps.training import predictions
from apps.training.models import Retraining

register = template.Library()

_TONES = {"promoted": "good", "awaiting_approval": "warn", "not_judged": "bad"}


def _digits(value: float | None, sign: str = "") -> str:
    return "–" if value is None else f"{value:{sign}.3f}".replace("-", "−")


@register.simple_tag
def estimate(figures: Any, name: str, sign: str = "") -> str:
    """A metric above its interval. `figures` has `metrics`, and perhaps `intervals`."""
    found = figures if isinstance(figures, dict) else vars(figures) if figures else {}
    value, ends = (found.get("metrics") or {}).get(name), (found.get("intervals") or {}).get(name)
    interval = f"{_digits(ends[0], sign)} to {_digits(ends[1], sign)}" if ends and value is not None else ""
    return format_html('<span class="estimate">{}<small>{}</small></span>', _digits(value, sign), interval)


@register.simple_tag
def predictions_of(segment: Segment) -> list[tuple[Any, ...]]:
    """Each promoted model's: with its label, its probabilities by class, and whether it was trained on this patient."""
    found = []
    for each in predictions.standing().filter(segment=segment, model__promoted=True).select_related("model__label_set"):
        names, seen = each.model.classes, each.model.trained_on.filter(patient=segment.procedure.patient_id).exists()
        found.append((each, names[each.answer], list(zip(names, each.probabilities, strict=True)), seen))
    return found


@register.filter
def as_json(figure: Any) -> str:
    return json.dumps(figure)


@register.filter
def decided(turn: Retraining) -> str:
    if not turn.decision:
        return format_html('<span class="badge busy">{}</span>', turn.job.get_status_display())
    return format_html(
        '<span class="badge {}">{}</span>', _TONES.get(turn.decision, "plain"), turn.get_decision_display()
    )


@register.filter
def every(minutes: int) -> str:
    length, unit = next(
        each for each in ((10080, "week"), (1440, "day"), (60, "hour"), (1, "minute")) if not minutes % each[0]
    )
    return f"Every {unit}" if minutes == length else f"Every {minutes // length} {unit}s"

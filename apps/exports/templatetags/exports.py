from typing import Any

from django import template
from django.db.models import Model

from apps.exports import services
from apps.exports.models import FORMATS, Content, Export

register = template.Library()


@register.inclusion_tag("exports/offers.html", takes_context=True)
def export_card(context: template.Context, subject: Model | None = None) -> dict[str, Any]:
    """A button for each export that can be made of a patient, a cohort or a map, or else of every patient."""
    if not context["can"]["research"]:
        return {}
    field = str(subject._meta.model_name) if subject else ""
    chosen = {field: subject} if subject else {}

    def has(content: str, format: str) -> bool:
        return services.has(Export(content=content, format=format, **chosen))

    offers = {}
    for content, formats in FORMATS.items():
        if content == Content.SIGNALS:
            offers[content] = [format for format in formats if has(content, format)]
        else:
            offers[content] = list(formats) if has(content, formats[0]) else []
    return {
        "offers": [(content, formats) for content, formats in offers.items() if formats],
        "field": field,
        "of": subject,
    }

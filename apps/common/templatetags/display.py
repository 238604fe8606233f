"""How values look in the site. Built in: no template needs to load these."""

from datetime import datetime
from urllib.parse import urlencode

from django import template
from django.db.models import Model
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html

import egmlab
from egmlab.analysis import formatting
from egmlab.analysis.figures import CLASS_COLOURS
from egmlab.clustering import CLASS_NAMES

register = template.Library()
register.simple_tag(lambda: egmlab.NOTICE, name="notice")
register.filter("figure", formatting.figure)
register.filter("percent", formatting.percent)
register.filter("words", formatting.words)
register.filter("counted", formatting.counted)

_TONES = {
    **dict.fromkeys(("done", "ok", "approved"), "good"),
    **dict.fromkeys(("running", "queued"), "busy"),
    **dict.fromkeys(("cancelled", "rejected"), "plain"),
    "failed": "bad",
}


@register.filter
def page(instance: Model) -> str:
    """The address of an object's page."""
    return reverse(f"admin:{instance._meta.app_label}_{instance._meta.model_name}_change", args=[instance.pk])


@register.filter
def link(instance: Model | None) -> str:
    return format_html('<a class="link" href="{}">{}</a>', page(instance), instance) if instance else "–"


@register.filter
def badge(value: str) -> str:
    return format_html('<span class="badge {}">{}</span>', _TONES.get(value, "warn"), formatting.words(value))


@register.filter
def moment(value: datetime | None) -> str:
    return f"{timezone.localtime(value):%Y-%m-%d %H:%M}" if value else "–"


@register.filter
def named(instance: Model) -> str:
    """An object's name, marked if it is simulated."""
    mark = format_html(' <span class="badge simulated">{}</span>', "Simulated")
    return format_html("{}{}", instance, mark if getattr(instance, "simulated", False) else "")


@register.filter
def classed(number: int | None) -> str:
    """A published class, in its colour."""
    if number is None:
        return "–"
    return format_html(
        '<span class="unbroken"><span style="color: {}">●</span> {} {}</span>',
        *(CLASS_COLOURS[number], number, CLASS_NAMES[number]),
    )


def list_link(model: type[Model], text: str, **filters: object) -> str:
    """A link to a filtered list."""
    address = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
    return format_html('<a class="link" href="{}?{}">{}</a>', address, urlencode(filters), text)

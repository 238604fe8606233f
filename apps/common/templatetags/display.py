"""How values look in the site. Built in: no template needs to load these."""

from datetime import datetime

from django import template
from django.db.models import Model
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html

from egmlab.analysis import formatting

register = template.Library()
register.filter("figure", formatting.figure)
register.filter("percent", formatting.percent)
register.filter("words", formatting.words)

_TONES = {"done": "good", "ok": "good", "running": "busy", "queued": "busy", "failed": "bad", "cancelled": "plain"}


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

import logging

from django.conf import settings
from django.core.mail import send_mail
from django.http import HttpRequest
from django.template.loader import render_to_string

_log = logging.getLogger(__name__)


def link_to(path: str, request: HttpRequest) -> str:
    return settings.EGMLAB_URL + path if settings.EGMLAB_URL else request.build_absolute_uri(path)


def send(address: str, subject: str, template: str, **context: object) -> bool:
    """Whether the mail server took it."""
    if not settings.EGMLAB_SENDS_MAIL:
        return False
    try:
        send_mail(subject, render_to_string(f"accounts/mail/{template}.txt", context), None, [address])
    except (OSError, ValueError):
        _log.exception("A mail could not be sent. Check EGMLAB_EMAIL_URL.")
        return False
    return True

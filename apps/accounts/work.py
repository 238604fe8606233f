from collections.abc import Callable

from django.contrib.sessions.backends.db import SessionStore

from apps.accounts import invitations

HANDLERS: dict[str, Callable[..., None]] = {}
CHORES = [invitations.forget_lapsed, SessionStore.clear_expired]

"""Puts what happens to an account into the audit trail."""

from functools import partial
from typing import Any, cast

from allauth.account import signals as account
from allauth.account.adapter import get_adapter
from allauth.mfa import signals as two_factor
from allauth.socialaccount import signals as providers
from django.http import HttpRequest

from apps.accounts.services import record_for
from apps.organizations.models import User

_ACTIONS = {
    account.user_logged_in: "user.signed_in",
    account.password_changed: "user.password_changed",
    account.password_reset: "user.password_reset",
    two_factor.authenticator_added: "user.two_factor_on",
    two_factor.authenticator_removed: "user.two_factor_off",
    two_factor.authentication_failed: "user.sign_in_failed",
    providers.social_account_added: "user.provider_connected",
    providers.social_account_removed: "user.provider_disconnected",
}


def connect() -> None:
    for signal, action in _ACTIONS.items():
        signal.connect(partial(_record, action), weak=False, dispatch_uid=action)
    account.password_reset.connect(_unlock)


def _record(action: str, request: HttpRequest, user: Any = None, authenticator: Any = None, **kwargs: Any) -> None:
    if not (authenticator and authenticator.type == "recovery_codes"):  # they come and go with the app
        record_for(user or cast(User, request.user), action)


def _unlock(request: HttpRequest, user: User, **kwargs: Any) -> None:
    get_adapter()._delete_login_attempts_cached_email(request, username=user.username)

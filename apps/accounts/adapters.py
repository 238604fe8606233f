"""Fits django-allauth to a server on which nobody signs up uninvited."""

from typing import Any
from urllib.parse import urlsplit

from allauth.account.adapter import DefaultAccountAdapter
from allauth.core.exceptions import SignupClosedException
from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialLogin
from django.conf import settings
from django.db import transaction
from django.http import HttpRequest
from django.urls import reverse

from apps.accounts import invitations, mail, services
from apps.accounts.models import Invitation
from apps.common.errors import Conflict
from apps.organizations import keys
from apps.organizations.models import User


class Accounts(DefaultAccountAdapter):
    error_messages = DefaultAccountAdapter.error_messages | {
        "username_password_mismatch": "The user name or the password is wrong.",
        "too_many_login_attempts": (
            f"There have been too many failed attempts. Try again in {settings.EGMLAB_LOCKOUT_MINUTES} minutes."
        ),
    }

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def is_ajax(self, request: HttpRequest) -> bool:
        return False  # programs use tokens

    def add_message(
        self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **kwargs: Any
    ) -> None:
        if not message_template.endswith(("logged_in.txt", "logged_out.txt")):
            super().add_message(request, level, message_template, *args, **kwargs)

    def authentication_failed(self, request: HttpRequest, **credentials: Any) -> None:
        if user := User.objects.filter(username=credentials["username"]).first():
            services.record_for(user, "user.sign_in_failed")

    def send_password_reset_mail(self, user: User, email: str, context: dict[str, Any]) -> None:
        link = mail.link_to(urlsplit(context["password_reset_url"]).path, self.request)
        mail.send(email, "A new password for EGMlab", "password_reset", user=user, link=link)

    def get_password_change_redirect_url(self, request: HttpRequest) -> str:
        return reverse("account")

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        # allauth's own key includes the Host header, which would give a guesser new tries with each port number.
        return f"user:{credentials.get('username', '')}"


class Providers(DefaultSocialAccountAdapter):
    """An identity gets in by an invitation, or is connected by a user who is signed in: never by its email address,
    which one hospital's provider could claim for another's user."""

    def is_open_for_signup(self, request: HttpRequest, sociallogin: SocialLogin) -> bool:
        return _invitation(request) is not None

    @transaction.atomic
    def save_user(self, request: HttpRequest, sociallogin: SocialLogin, form: Any = None) -> User:
        invitation = _invitation(request)
        if invitation is None:
            raise SignupClosedException
        user: User = super().save_user(request, sociallogin, form)
        try:
            invitations.accept(invitation, user)
        except Conflict:
            raise SignupClosedException from None
        sociallogin.state.pop("next", None)  # the invitation's page, which is gone now
        return user


class TwoFactor(DefaultMFAAdapter):
    """Its secrets are wrapped by the master key, so that a copy of the database does not give them away."""

    def encrypt(self, text: str) -> str:
        return keys.wrap(text.encode())

    def decrypt(self, encrypted_text: str) -> str:
        return keys.unwrap(encrypted_text).decode()

    def get_totp_label(self, user: User) -> str:
        return user.username


def _invitation(request: HttpRequest) -> Invitation | None:
    remembered = request.session.get(invitations.SESSION_KEY)
    return invitations.find(*remembered) if remembered else None

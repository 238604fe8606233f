"""What is asked of a session in the browser. Tokens have none."""

import time
from collections.abc import Callable

from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from apps.common.error_replies import page_or_json

_View = Callable[[HttpRequest], HttpResponse]
_ACTIVE_AT = "active_at"
_RENEW_AFTER_S = 20  # not at every request, since it is a write


def idle_time_out(get_response: _View) -> _View:
    """Renews the session as the user works. A page that polls by itself says so, and does not count."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if request.user.is_authenticated and "X-Unattended" not in request.headers:
            now = time.time()
            if now - request.session.get(_ACTIVE_AT, 0) > _RENEW_AFTER_S:
                request.session[_ACTIVE_AT] = now
        return get_response(request)

    return middleware


def second_factor_required(get_response: _View) -> _View:
    """Where the server asks for it, whoever has a password sees only their account until they turn codes on."""

    def middleware(request: HttpRequest) -> HttpResponse:
        user = request.user
        if (
            settings.EGMLAB_REQUIRE_TWO_FACTOR
            and not request.path.startswith(("/accounts/", "/admin/logout/"))
            and user.is_authenticated
            and user.has_usable_password()
            and not is_mfa_enabled(user)
        ):
            if request.path.startswith("/api/"):
                return page_or_json(request, 403, "permission_denied", "Turn on two-factor codes first.")
            return redirect("account")
        return get_response(request)

    return middleware

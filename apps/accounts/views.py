"""The pages of an account that django-allauth does not bring."""

from typing import Any, cast

from allauth.account.decorators import reauthentication_required
from allauth.account.utils import perform_login
from allauth.account.views import PasswordResetView
from allauth.mfa.utils import is_mfa_enabled
from allauth.socialaccount.adapter import get_adapter
from allauth.socialaccount.providers.openid_connect import views as openid
from allauth.socialaccount.views import ConnectionsView
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from requests import RequestException

from apps.accounts import invitations, services
from apps.accounts.forms import EmailForm, NewUserForm
from apps.accounts.models import Invitation
from apps.common.errors import Conflict
from apps.organizations.models import User


@never_cache
@login_required
def account(request: HttpRequest) -> HttpResponse:
    user = cast(User, request.user)
    connected = {each.provider: each for each in user.socialaccount_set.all()}  # type: ignore[attr-defined]
    context = {
        "two_factor": is_mfa_enabled(user),
        "two_factor_required": settings.EGMLAB_REQUIRE_TWO_FACTOR,
        "providers": [(each, connected.get(each.sub_id)) for each in get_adapter().list_providers(request)],
    }
    return render(request, "accounts/account.html", context)


@login_required
@reauthentication_required
def change_email(request: HttpRequest) -> HttpResponse:
    user = cast(User, request.user)
    form = EmailForm(request.POST or None, initial={"email": user.email})
    if form.is_valid():
        user.email = form.cleaned_data["email"]
        user.save(update_fields=["email"])
        services.record_for(user, "user.email_changed")
        return redirect("account")
    return render(request, "accounts/email.html", {"form": form})


@never_cache
def invitation(request: HttpRequest, slug: str, secret: str) -> HttpResponse:
    digest = services.token_digest(secret)
    found = invitations.find(slug, digest)
    if found is None:
        return render(request, "accounts/invitation_gone.html", status=404)
    request.session[invitations.SESSION_KEY] = [slug, digest]
    form = NewUserForm(request.POST or None, initial={"email": found.email})
    if request.method == "POST" and (request.user.is_authenticated or form.is_valid()):
        try:
            return _join(request, found, form)
        except Conflict as conflict:
            messages.error(request, str(conflict))
    return render(request, "accounts/invitation.html", {"invitation": found, "form": form})


def _join(request: HttpRequest, invitation: Invitation, form: NewUserForm) -> HttpResponse:
    if request.user.is_authenticated:
        invitations.accept(invitation, request.user)
        return redirect("admin:switch", invitation.organization.slug)
    user = form.save(commit=False)
    invitations.accept(invitation, user)
    return perform_login(request, user, redirect_url=reverse("admin:index"))


class ResetPassword(PasswordResetView):
    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**kwargs) | {"sends_mail": settings.EGMLAB_SENDS_MAIL}


class Connections(ConnectionsView):
    """Only disconnects. The account's page lists them."""

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return redirect("account")


def _failure_shown(view: Any) -> Any:
    """allauth reads a provider's configuration outside its own handling of errors."""

    def guarded(request: HttpRequest, provider_id: str) -> HttpResponse:
        try:
            return view(request, provider_id)
        except RequestException:
            return render(request, "socialaccount/authentication_error.html", status=502)

    return guarded


to_provider = _failure_shown(openid.login)
from_provider = _failure_shown(openid.callback)

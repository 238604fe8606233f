"""Only those of django-allauth's pages that the site uses; there is none for signing up."""

from allauth.account import views as account
from allauth.mfa.base import views as two_factor
from django.urls import include, path, re_path
from django.views.generic import RedirectView

from apps.accounts import views

_to_account = RedirectView.as_view(pattern_name="account")

_pages = [
    path("", views.account, name="account"),
    path("email/", views.change_email, name="change_email"),
    path("invitation/<slug:slug>/<slug:secret>/", views.invitation, name="invitation"),
    path("inactive/", account.account_inactive, name="account_inactive"),
    path("confirm/", account.reauthenticate, name="account_reauthenticate"),
    path("password/", account.password_change, name="account_change_password"),
    path("password/set/", _to_account, name="account_set_password"),
    path("password/reset/", views.ResetPassword.as_view(), name="account_reset_password"),
    path("password/reset/sent/", account.password_reset_done, name="account_reset_password_done"),
    path("password/reset/done/", account.password_reset_from_key_done, name="account_reset_password_from_key_done"),
    re_path(
        r"^password/reset/key/(?P<uidb36>[0-9A-Za-z]+)-(?P<key>.+)/$",
        account.password_reset_from_key,
        name="account_reset_password_from_key",
    ),
    path("two-factor/", _to_account, name="mfa_index"),
    path("two-factor/code/", two_factor.authenticate, name="mfa_authenticate"),
    path("two-factor/confirm/", two_factor.reauthenticate, name="mfa_reauthenticate"),
    path("two-factor/", include("allauth.mfa.totp.urls")),
    path("two-factor/recovery-codes/", include("allauth.mfa.recovery_codes.urls")),
    path("oidc/", views.Connections.as_view(), name="socialaccount_connections"),
    path("oidc/cancelled/", RedirectView.as_view(pattern_name="account_login"), name="socialaccount_login_cancelled"),
    path("oidc/<slug:provider_id>/login/", views.to_provider, name="openid_connect_login"),
    path("oidc/<slug:provider_id>/login/callback/", views.from_provider, name="openid_connect_callback"),
]
urlpatterns = [
    # These two stand before the admin site's own, and so take their place.
    path("admin/login/", account.login, name="account_login"),
    path("admin/logout/", account.logout, name="account_logout"),
    path("accounts/", include(_pages)),
]

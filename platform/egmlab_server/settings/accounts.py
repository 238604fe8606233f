"""Signing in, sessions, tokens and mail. docs/accounts.md explains them."""

from typing import Any

import environ
from django.core.exceptions import ImproperlyConfigured

_env = environ.Env()

AUTH_USER_MODEL = "organizations.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
]
LOGIN_URL = ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
LOGIN_REDIRECT_URL = "admin:index"
PASSWORD_RESET_TIMEOUT = 2 * 3600

# A session lasts this long from when it was last saved, which `apps.accounts.sessions` does as the user works.
SESSION_COOKIE_AGE = 60 * _env.int("EGMLAB_IDLE_MINUTES", 30)
SESSION_EXPIRE_AT_BROWSER_CLOSE = True
EGMLAB_REQUIRE_TWO_FACTOR = _env.bool("EGMLAB_REQUIRE_TWO_FACTOR", False)
EGMLAB_MAX_TOKEN_DAYS = _env.int("EGMLAB_MAX_TOKEN_DAYS", 365)
EGMLAB_REQUESTS_A_MINUTE = _env.int("EGMLAB_REQUESTS_A_MINUTE", 30_000)
EGMLAB_LOCKOUT_MINUTES = 15

ACCOUNT_ADAPTER = "apps.accounts.adapters.Accounts"
ACCOUNT_FORMS = {"login": "apps.accounts.forms.SignInForm", "reset_password": "apps.accounts.forms.ResetForm"}
ACCOUNT_SESSION_REMEMBER = False
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = ""
ACCOUNT_UNIQUE_EMAIL = False  # an address only receives links; it never says who someone is
ACCOUNT_REAUTHENTICATION_METHODS = ["password", "mfa"]
# The limits by address are wide, since a whole hospital may share one.
ACCOUNT_RATE_LIMITS = {"login": "300/m/ip", "login_failed": f"60/m/ip,10/{EGMLAB_LOCKOUT_MINUTES}m/key"}

MFA_ADAPTER = "apps.accounts.adapters.TwoFactor"
MFA_TOTP_ISSUER = "EGMlab"
MFA_TOTP_TOLERANCE = 1  # a phone's clock may be one period off
MFA_ALLOW_UNVERIFIED_EMAIL = True


def providers_from_environment() -> list[dict[str, Any]]:
    try:
        return [
            {
                "provider_id": provider["id"],
                "name": provider["name"],
                "client_id": provider["client_id"],
                "secret": provider["client_secret"],
                "settings": {"server_url": provider["issuer"].rstrip("/"), "oauth_pkce_enabled": True},
            }
            for provider in (_env.json("EGMLAB_OIDC_PROVIDERS") if _env.str("EGMLAB_OIDC_PROVIDERS", "") else [])
        ]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ImproperlyConfigured(
            "EGMLAB_OIDC_PROVIDERS must be a JSON list of objects with id, name, issuer, client_id and client_secret."
        ) from None


SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": providers_from_environment()}}
SOCIALACCOUNT_ADAPTER = "apps.accounts.adapters.Providers"
SOCIALACCOUNT_REAUTHENTICATION_REQUIRED = True

EGMLAB_SENDS_MAIL = bool(_env.str("EGMLAB_EMAIL_URL", ""))
globals().update(_env.email_url_config(_env.str("EGMLAB_EMAIL_URL", "") or "dummymail://"))
DEFAULT_FROM_EMAIL = _env.str("EGMLAB_EMAIL_FROM", "") or "EGMlab <egmlab@localhost>"
EMAIL_TIMEOUT = 10

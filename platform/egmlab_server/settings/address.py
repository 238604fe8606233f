"""Where users reach the server, and the HTTPS that follows from it."""

from urllib.parse import urlsplit

import environ

_env = environ.Env()

EGMLAB_URL = _env.str("EGMLAB_URL", "").rstrip("/")
_address = urlsplit(EGMLAB_URL)
_https = _address.scheme == "https"

EGMLAB_LOOPBACK_HOSTS = ["127.0.0.1", "localhost"]
ALLOWED_HOSTS = [
    *([_address.hostname] if _address.hostname else EGMLAB_LOOPBACK_HOSTS),
    *_env.list("EGMLAB_ALLOWED_HOSTS", default=[]),
]
# Each proxy adds an address to X-Forwarded-For. The ones before theirs are whatever the client chose to send.
EGMLAB_PROXIES = ALLAUTH_TRUSTED_PROXY_COUNT = _env.int("EGMLAB_PROXIES", int(_https))

SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if _https else None
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = _https
SECURE_HSTS_SECONDS = 365 * 24 * 3600 * _https
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _https
CSRF_TRUSTED_ORIGINS = [f"{_address.scheme}://{_address.netloc}"] if _address.hostname else []
CSRF_COOKIE_HTTPONLY = True  # scripts take the token from the page
CSRF_FAILURE_VIEW = "apps.common.error_replies.stale_form"

# These ask for HTTPS, which a server that answers only its own machine has no use for.
_local_only = not _https and set(ALLOWED_HOSTS) <= set(EGMLAB_LOOPBACK_HOSTS)
SILENCED_SYSTEM_CHECKS = ["security.W004", "security.W008", "security.W012", "security.W016"] if _local_only else []

"""Each organization's secret key, stored wrapped by the server's master key, and what is derived from it."""

import base64
import hmac
import json
import secrets
from typing import Any

from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured

from apps.organizations.tenancy import current_organization


def new_wrapped_key() -> str:
    return wrap(secrets.token_bytes(32))


def wrap(secret: bytes) -> str:
    return _master().encrypt(secret).decode()


def unwrap(wrapped: str) -> bytes:
    try:
        return _master().decrypt(wrapped)
    except InvalidToken:
        raise ImproperlyConfigured("The master key is not the one that this database was made with.") from None


def key_for(purpose: str) -> bytes:
    return hmac.digest(unwrap(current_organization().wrapped_key), purpose.encode(), "sha256")


def keyed_hash(purpose: str, text: str) -> str:
    return hmac.digest(key_for(purpose), text.encode(errors="surrogatepass"), "sha256").hex()


def seal(value: Any) -> str:
    """Encrypt what may identify a patient, but must be kept for a while."""
    return _fernet(key_for("seal")).encrypt(json.dumps(value).encode()).decode()


def unseal(sealed: str) -> Any:
    return json.loads(_fernet(key_for("seal")).decrypt(sealed))


def _master() -> Fernet:
    return _fernet(hmac.digest(settings.EGMLAB_MASTER_KEY.encode(), b"wrap", "sha256"))


def _fernet(key: bytes) -> Fernet:
    return Fernet(base64.urlsafe_b64encode(key))

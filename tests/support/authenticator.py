import base64
import time

from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP


def code_for(key, later_s=0):
    """What an authenticator app shows, by an implementation other than the server's."""
    return TOTP(base64.b32decode(key), 6, SHA1(), 30).generate(time.time() + later_s).decode()

"""The protocol's headers, read strictly. No message quotes one: they hold names and passwords."""

import base64
import hashlib
import re
from typing import NamedTuple

from rest_framework import status

from apps.common.errors import Refused

VERSION = "1.0.0"
EXTENSIONS = ("creation", "termination", "expiration", "checksum")
ALGORITHMS = ("sha1", "sha256")
CONTENT_TYPE = "application/offset+octet-stream"
_MAX_METADATA = 8000


class WrongVersion(Refused):
    status_code = status.HTTP_412_PRECONDITION_FAILED
    code = "unsupported_version"


class WrongType(Refused):
    status_code = status.HTTP_415_UNSUPPORTED_MEDIA_TYPE
    code = "unsupported_media_type"


class Checksum(NamedTuple):
    algorithm: str
    digest: bytes


def byte_count(name: str, text: str | None) -> int:
    if not re.fullmatch("[0-9]{1,18}", text or ""):
        raise Refused(f"{name} must be given, as a whole number of bytes.", field=name)
    return int(text or "")


def metadata(text: str) -> dict[str, str]:
    """Without the keys that have no value."""
    if len(text) > _MAX_METADATA:
        raise Refused(f"Upload-Metadata may have at most {_MAX_METADATA:,} characters.", field="Upload-Metadata")
    pairs = [pair.strip().partition(" ") for pair in text.split(",") if pair.strip()]
    try:
        found = {key: base64.b64decode(value, validate=True).decode() for key, _, value in pairs}
    except ValueError:
        found = {}
    if len(found) < len(pairs):
        raise Refused(
            "Upload-Metadata must be pairs of a key, a space and UTF-8 text in Base64, between commas, each key once.",
            field="Upload-Metadata",
        )
    return {key: value for key, value in found.items() if value}


def checksum(text: str | None) -> Checksum | None:
    if text is None:
        return None
    algorithm, _, encoded = text.partition(" ")
    try:
        digest = base64.b64decode(encoded, validate=True)
    except ValueError:
        digest = b""
    if algorithm not in ALGORITHMS or len(digest) != hashlib.new(algorithm).digest_size:
        message = f"Upload-Checksum must be {' or '.join(ALGORITHMS)}, a space, and the digest in Base64."
        raise Refused(message, field="Upload-Checksum")
    return Checksum(algorithm, digest)

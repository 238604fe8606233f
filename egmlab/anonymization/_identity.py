"""Which patient a procedure belongs to, and the keyed link that stands for them."""

import hmac
import os
import re
import secrets
import tempfile
from pathlib import Path

import re2

from egmlab.anonymization._tags import fold
from egmlab.errors import ReadError
from egmlab.procedure import Procedure

KEY_BYTES = 32
_MAX_PATTERN_LENGTH = 200
_MAX_SHIFT_DAYS = 3650


class PatientPattern:
    """A regular expression whose match in a record's name is the patient. RE2 runs it, so it cannot hang."""

    def __init__(self, text: str) -> None:
        if not 0 < len(text) <= _MAX_PATTERN_LENGTH:
            raise ValueError(f"A patient pattern has from 1 to {_MAX_PATTERN_LENGTH} characters.")
        options = re2.Options()
        options.log_errors = False
        options.case_sensitive = False
        try:
            self._pattern = re2.compile(text, options)
        except (re2.error, UnicodeError) as error:
            # RE2 quotes the pattern after a colon, and a pattern may hold an identifier.
            reason = error.args[0].decode(errors="replace") if isinstance(error.args[0], bytes) else "bad character"
            raise ValueError(f"The patient pattern is not a valid expression: {reason.partition(':')[0]}.") from None

    def find(self, name: str) -> str | None:
        """The first match that is not empty, or its group `patient` if the pattern has one of that name."""
        group = self._pattern.groupindex.get("patient", 0)
        matches = self._pattern.finditer(name.encode(errors="replace").decode())
        return next((match.group(group) for match in matches if match.group(group)), None)


def normal_identifier(text: str) -> str:
    """An identifier without letter case, accents or spaces. Punctuation and leading zeros count."""
    return fold(text).replace(" ", "")


def identifier_of(
    procedure: Procedure, patient: str | None = None, pattern: PatientPattern | str | None = None
) -> str | None:
    """The hospital's identifier: `patient`, else the pattern's match in the record's name, else the export's own."""
    if patient and (identifier := normal_identifier(patient)):
        return identifier
    if not pattern:
        return normal_identifier(procedure.patient_id) or None
    found = (PatientPattern(pattern) if isinstance(pattern, str) else pattern).find(procedure.name)
    if not (identifier := normal_identifier(found or "")):
        raise ReadError("The patient pattern does not match a record's name.", needs=("patient_pattern",))
    return identifier


def link(key: bytes, identifier: str) -> str:
    """A keyed hash, which joins a patient's procedures and tells nothing to someone without the key."""
    return hmac.digest(key, normal_identifier(identifier).encode(errors="replace"), "sha256").hex()


def date_shift_days(key: bytes, patient_link: str) -> int:
    """The patient's own offset: between 1 and 3,650 days back."""
    # No identifier holds a space, so this is never the hash behind a link.
    digest = hmac.digest(key, b"date shift " + patient_link.encode(errors="replace"), "sha256")
    return -1 - int.from_bytes(digest[:8]) % _MAX_SHIFT_DAYS


def load_or_create_key(path: str | os.PathLike[str]) -> bytes:
    """The key in a file. If there is no such file, it is made, readable by its owner alone."""
    path = Path(path)
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
            draft.write(secrets.token_hex(KEY_BYTES) + "\n")
            draft.flush()
            os.fsync(draft.fileno())
            _publish(Path(draft.name), path)
    with path.open("rb") as stream:
        text = stream.read(1024).decode("utf-8-sig", errors="replace").strip()
    if not re.fullmatch(f"[0-9a-fA-F]{{{2 * KEY_BYTES}}}", text):
        raise ValueError(f"{path} is not an EGMlab key file, which holds {2 * KEY_BYTES} hexadecimal digits.")
    return bytes.fromhex(text)


def _publish(draft: Path, path: Path) -> None:
    """Never over another key: of two commands that start together, both must use the first one's."""
    try:
        path.hardlink_to(draft)
    except FileExistsError:
        pass
    except OSError:  # a memory stick or a network share without hard links
        with path.open("xb") as stream:
            stream.write(draft.read_bytes())

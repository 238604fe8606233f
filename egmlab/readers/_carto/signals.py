"""Signal files (`ECG_Export`), versions 4.0 and 4.1."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from egmlab.errors import ReadError
from egmlab.readers._carto.tables import contents, ends_within_a_number, number
from egmlab.readers._export import Member
from egmlab.readers._text import decode

FS = 1000.0  # no file states it
WINDOW_SAMPLES = 2500
_MAX_CHANNELS = 1024
_MAX_HEADER_LINES = 32
_HEAD_BYTES = (8192, 1 << 17)

_GAIN = re.compile(r"\(gain\)\s*=\s*(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)", re.IGNORECASE)
_ROLE = re.compile(r"(Unipolar Mapping|Bipolar Mapping|Reference) Channel ?=", re.IGNORECASE)
_CHANNEL_NUMBER = re.compile(r"\(\d+\)")
_PUNCTUATION = ' \t\r;,"|'
_TO_BLANKS = str.maketrans(dict.fromkeys(';,"|\xa0', " "))


@dataclass(frozen=True, slots=True)
class Roles:
    """The channels of one point."""

    unipolar: str = ""
    bipolar: str = ""
    reference: str = ""


@dataclass(frozen=True, slots=True)
class Header:
    gain: float
    names: tuple[str, ...]
    roles: Roles  # empty in version 4.1, which leaves them to each point's XML
    first_row: bytes  # tells copies of a window from other windows
    is_whole: bool  # the file is as long as a header and 2500 rows like the first


def read_header(member: Member) -> Header:
    """What the first lines say, without inflating the rest."""
    for size in _HEAD_BYTES:
        head = member.head(size)
        at_end = len(head) < size
        if found := _parse_plain_header(head, member) or _parse_header(decode(head) + "\n" * at_end, member):
            return found[0]
        if at_end:
            break
    raise ReadError("the signal file has no line of channel names followed by samples.", file=member)


def read_counts(member: Member) -> NDArray[np.int16]:
    """Channels x samples."""
    from egmlab.readers._carto import counts  # numba is slow to import, and other formats do without it

    data = contents(member)
    found = _parse_plain_header(data[: _HEAD_BYTES[0]], member)
    last_lines = [""]
    if not found or not data[-1:].isspace():
        text = decode(data) + "\n"
        found = _parse_header(text, member)
        if not found:
            raise ReadError("the signal file has no line of channel names followed by samples.", file=member)
        last_lines = text[:-1].rsplit("\n", 3)
        data, start = text[found[1] : -1].translate(_TO_BLANKS).encode(errors="replace"), 0
    else:
        start = found[1]
    try:
        samples = counts.parse(data, start, len(found[0].names), WINDOW_SAMPLES)
    except counts.BadRow as error:
        raise ReadError(str(error), file=member, place=f"sample row {error.row + 1}") from None
    if ends_within_a_number(last_lines) or (samples.shape[1] < WINDOW_SAMPLES and not data[-1:].isspace()):
        raise ReadError("the file is cut off.", file=member, place=f"sample row {samples.shape[1]}")
    return samples


def _parse_plain_header(head: bytes, member: Member) -> tuple[Header, int] | None:
    """For a file as CARTO wrote it, whose rows can be parsed without being decoded."""
    if not head.isascii() or b"\0" in head:
        return None
    found = _parse_header(head.decode(), member)
    return found if found and not any(mark in head[found[1] :] for mark in b';,"|') else None


def _parse_header(text: str, member: Member) -> tuple[Header, int] | None:
    """The header and the offset of the first row of samples, or None if `text` ends before that row does."""
    gain, roles, names = 0.0, Roles(), None
    start = 0
    for _ in range(_MAX_HEADER_LINES):
        end = text.find("\n", start) + 1
        if not end:
            break
        line = text[start:end]
        if names and (row := line.translate(_TO_BLANKS).split()):
            if not 0 < gain < 1000:
                raise ReadError("the signal file does not state a usable gain.", file=member)
            is_whole = member.size - start == WINDOW_SAMPLES * len(line)
            return Header(gain, names, roles, " ".join(row).encode(errors="replace"), is_whole), start
        if names:
            pass
        elif "=" not in line:
            names = _channel_names(line[: _HEAD_BYTES[1]])
            if len(names) > _MAX_CHANNELS:
                raise ReadError(f"the signal file has more than {_MAX_CHANNELS} channels.", file=member)
        elif stated := _GAIN.search(line):
            gain = number(stated[1])
        elif _ROLE.search(line):
            roles = _roles(line[: _HEAD_BYTES[0]])
        start = end
    return None


@lru_cache(maxsize=16)
def _channel_names(line: str) -> tuple[str, ...]:
    """Names may hold blanks, so the line is cut after each "(number)"."""
    *names, rest = _CHANNEL_NUMBER.split(line)
    if rest.strip(_PUNCTUATION + "\n"):
        return ()
    unique: dict[str, None] = {}
    for column, name in enumerate(names, 1):
        name = name.strip(_PUNCTUATION) or f"Channel {column}"
        while name in unique:
            name = f"{name} #{column}"
        unique[name] = None
    return tuple(unique)


@lru_cache(maxsize=64)
def _roles(line: str) -> Roles:
    _, *parts = _ROLE.split(line)
    named = zip(parts[::2], parts[1::2], strict=True)
    return Roles(**{label.split()[0].lower(): name.strip(_PUNCTUATION + "\n") for label, name in named})

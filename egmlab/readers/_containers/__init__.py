"""From paths to the files of an export, through folders and archives, which are known by their content."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from egmlab.errors import ReadError
from egmlab.readers import _limits
from egmlab.readers._containers import _solid, _zip
from egmlab.readers._containers._budget import LimitError, Unpacking, extension_of
from egmlab.readers._containers._bytes import Content, Label, Scratch, Span
from egmlab.readers._containers._disk import NamedPath, StrPath, find_files
from egmlab.readers._export import Member

__all__ = ["Contents", "NamedPath", "Scratch", "StrPath", "open_export"]

_Files = list[tuple[Label, Content]]
_Unpack = Callable[[Span, Label, str, Unpacking], _Files | None]

_ARCHIVES: tuple[tuple[re.Pattern[bytes], _Unpack], ...] = (
    (re.compile(rb"PK(\x03\x04|\x05\x06|\x07\x08PK|00PK)"), _zip.unpack),
    (re.compile(rb"7z\xbc\xaf\x27\x1c"), _solid.unpack_7z),
    (re.compile(rb"\x1f\x8b\x08[\x00-\x1f]|BZh[1-9]1AY&SY|\xfd7zXZ\x00"), _solid.unpack_stream),
    (re.compile(rb".{257}ustar[ \x00]", re.DOTALL), _solid.unpack_tar),
)
# Among many files, those with these extensions are not opened just to see whether they are archives.
_PLAIN_EXTENSIONS = frozenset({"txt", "xml", "csv", "mesh", "car", "hea", "dat", "atr", "jpg", "png", "bmp"})
_MANY_FILES = 64


@dataclass
class Contents:
    members: list[Member] = field(default_factory=list)
    errors: list[ReadError] = field(default_factory=list)  # of archives that would not open
    warnings: list[str] = field(default_factory=list)


def open_export(sources: Sequence[StrPath | NamedPath], password: str | None, scratch: Scratch) -> Contents:
    unpacking = Unpacking(scratch, password)
    contents = Contents()
    files: dict[str, tuple[Label, Content]] = {}
    not_entered = 0
    for name, path in find_files(sources):
        if path is None:
            not_entered += 1
            continue
        while name in files:  # two loose files of one name
            name = f"{len(files)}/{name}"
        label = unpacking.label(name)
        span = Span.of_file(path, path.stat().st_size, label)
        files[name] = label, span
        unpacking.packed_bytes += span.size
    unpacking.add_unpacked(0)
    if not_entered:
        contents.warnings.append(f"Links out of the folder and unreadable entries were skipped: {not_entered}.")
    _add(list(files.values()), contents, unpacking, depth=0, alone=True)
    return contents


def _add(files: _Files, contents: Contents, unpacking: Unpacking, *, depth: int, alone: bool) -> None:
    files = [(label, content) for label, content in files if not _is_clutter(label.path)]
    alone = alone and len(files) == 1
    for label, content in files:
        plain = len(files) > _MANY_FILES and extension_of(label.path) in _PLAIN_EXTENSIONS
        try:
            # An archive is a folder of its own name, unless it is the whole export.
            inner = None if plain else _unpack(label, content, "" if alone else label.path, unpacking, depth)
        except LimitError:
            raise
        except ReadError as error:
            contents.errors.append(error)
            continue
        if inner is None:
            whole = partial(_read_whole, label, content)
            contents.members.append(Member(label.path, label.alias, content.size, content.open, whole))
        else:
            _add(inner, contents, unpacking, depth=depth + 1, alone=alone)


def _is_clutter(path: str) -> bool:
    """What macOS, Windows and Office leave in folders."""
    name = path.rpartition("/")[2]
    return name.startswith(("._", "~$")) or name in (".DS_Store", "Thumbs.db", "desktop.ini") or "__MACOSX/" in path


def _unpack(label: Label, content: Content, folder: str, unpacking: Unpacking, depth: int) -> _Files | None:
    try:
        with content.open() as stream:
            start = stream.read(512)
    except ReadError:
        return None  # whichever reader needs this file reports it
    unpack = next((unpack for magic, unpack in _ARCHIVES if magic.match(start)), None)
    if unpack is None:
        return None
    if depth >= _limits.MAX_NESTING:
        raise LimitError(f"archives are nested more than {_limits.MAX_NESTING} deep, which is the limit.", file=label)
    return unpack(content.span(), label, folder, unpacking)


def _read_whole(label: Label, content: Content) -> bytes:
    _limits.check(content.size, _limits.MAX_WHOLE_FILE_BYTES, "bytes", file=label)
    return content.read_bytes()

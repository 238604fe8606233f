"""The files that the paths given to `read` stand for."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from egmlab.errors import ReadError
from egmlab.readers import _limits, _text
from egmlab.readers._containers._budget import joined
from egmlab.readers._containers._bytes import Label

StrPath = str | os.PathLike[str]


@dataclass(frozen=True)
class NamedPath:
    """A file stored under another name than its own. Nothing beside it on disk is looked at."""

    path: StrPath
    name: str = field(repr=False)  # may hold folders, with "/"


def find_files(sources: Sequence[StrPath | NamedPath]) -> Iterator[tuple[str, Path | None]]:
    """Each file's name in the export and its place on disk, which is None for a link or folder that is not entered."""
    plain = [_existing(source) for source in sources if not isinstance(source, NamedPath)]
    if len(sources) == len(plain) == 1 and plain[0].is_dir():
        yield from _walk(plain[0], "")
        return
    root = os.path.commonpath([path.parent for path in plain]) if plain else ""
    paths = dict.fromkeys(companion for path in plain for companion in _with_companions(path))
    named = [(path, str(path.relative_to(root))) for path in paths]
    named += [(_existing(source), source.name) for source in sources if isinstance(source, NamedPath)]
    for path, name in named:
        if path.is_dir():
            yield from _walk(path, name)
        else:
            yield joined("", name) or "file", path


def _existing(source: StrPath | NamedPath) -> Path:
    path = Path(os.path.abspath(source.path if isinstance(source, NamedPath) else source))  # noqa: PTH100 - keeps links
    label = Label(source.name if isinstance(source, NamedPath) else os.fspath(source), "the export")
    try:
        if path.is_file() or path.is_dir():
            return path
        if not isinstance(source, NamedPath) and (header := Path(f"{path}.hea")).is_file():
            return header  # WFDB's tools take a record's name without an extension
    except OSError as error:
        raise ReadError(f"the file cannot be read ({error.strerror}).", file=label) from None
    raise ReadError("there is no such file or folder.", file=label)


def _walk(root: Path, prefix: str) -> Iterator[tuple[str, Path | None]]:
    root = root.resolve()
    unreadable: list[OSError] = []
    for folder, subfolders, names in os.walk(root, onerror=unreadable.append):
        subfolders.sort()
        here = Path(folder)
        inside = joined(prefix, str(here.relative_to(root)))
        yield from ((joined(inside, name), None) for name in subfolders if (here / name).is_symlink())
        for name in sorted(names):
            yield joined(inside, name), here / name if _is_file_within(here / name, root) else None
    yield from (("", None) for _ in unreadable)


def _is_file_within(path: Path, root: Path) -> bool:
    return os.path.isfile(path) and (not path.is_symlink() or path.resolve().is_relative_to(root))  # noqa: PTH113


def _with_companions(path: Path) -> list[Path]:
    """One file of a WFDB or CardioLab record brings the others, from its own folder only."""
    stems = (path.with_suffix(suffix) for suffix in (".hea", ".HEA", ".inf", ".INF") if path.is_file())
    header = next((candidate for candidate in stems if os.path.isfile(candidate)), None)  # noqa: PTH113
    if header is None or path.suffix.lower() in (".zip", ".7z", ".edf"):
        return [path]
    try:
        folder = path.parent.resolve()
        beside = sorted(other.name for other in folder.iterdir() if _is_file_within(other, folder))
        wanted = _named_in(header)
        for segment in [name for name in beside if name.endswith(".hea") and name[:-4].casefold() in wanted]:
            wanted |= {segment.casefold()} | _named_in(folder / segment)
    except OSError:
        return [path]
    return [path] + [
        path.with_name(name)
        for name in beside
        if name.casefold() in wanted or (Path(name).stem == path.stem and Path(name).suffix not in (".zip", ".7z"))
    ]


def _named_in(header: Path) -> set[str]:
    with header.open("rb") as stream:
        lines = _text.decode(stream.read(_limits.MAX_HEADER_BYTES)).split("\n")
    return {line.split()[0].casefold() for line in lines if line.strip()}

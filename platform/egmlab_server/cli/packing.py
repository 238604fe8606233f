"""Makes uploads of the paths that a user names."""

import glob
import zipfile
from collections.abc import Sequence
from pathlib import Path

_ARCHIVES = {".zip", ".7z", ".tar", ".tgz", ".gz", ".egmlab"}


def grouped(paths: Sequence[Path]) -> list[list[Path]]:
    """Each folder and archive is an upload of its own. Loose files go together, each with its namesakes, so that a
    header brings its samples."""
    alone = [path for path in paths if path.is_dir() or path.suffix.lower() in _ARCHIVES]
    loose: dict[Path, dict[Path, None]] = {}
    for path in paths:
        if path not in alone:
            namesakes = sorted(path.parent.glob(f"{glob.escape(path.stem)}.*"))
            kept = [each for each in namesakes if each.is_file() and each.suffix.lower() not in _ARCHIVES]
            loose.setdefault(path.parent, {}).update(dict.fromkeys([path, *kept]))
    return [*([path] for path in alone), *map(list, loose.values())]


def as_one_file(paths: Sequence[Path], scratch: Path) -> Path:
    """The file itself, or a zip in `scratch`. Links are not followed out of a folder."""
    if len(paths) == 1 and paths[0].is_file():
        return paths[0]
    packed = scratch / "export.zip"
    with zipfile.ZipFile(packed, "w", strict_timestamps=False) as archive:
        for path in paths:
            if path.is_file():
                archive.write(path, path.name)
            for file in sorted(path.rglob("*")):
                if file.is_file() and not file.is_symlink():
                    archive.write(file, path.resolve().name / file.relative_to(path))
    return packed

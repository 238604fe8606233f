"""Stored files, in a folder or in S3."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from django.conf import settings
from django.core.files import File
from django.core.files.storage import FileSystemStorage, default_storage


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=settings.EGMLAB_SCRATCH) as folder:
        yield Path(folder)


def store(name: str, path: Path) -> None:
    with path.open("rb") as content:
        default_storage.save(name, File(content))


def open_stored(name: str) -> IO[bytes]:
    return default_storage.open(name)


@contextmanager
def local_path(name: str) -> Iterator[Path]:
    """A stored file on this machine's disk: the file itself, or a copy for the time being."""
    if isinstance(default_storage, FileSystemStorage):
        yield Path(default_storage.path(name))
        return
    with scratch_folder() as folder:
        with open_stored(name) as source, (folder / "copy").open("wb") as target:
            shutil.copyfileobj(source, target)
        yield folder / "copy"

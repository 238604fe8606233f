"""Stored files, in a folder or in S3."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from django.conf import settings
from django.core.files import File
from django.core.files.storage import FileSystemStorage, default_storage


class FolderStorage(FileSystemStorage):
    def _save(self, name: str, content: Any) -> str:
        """Put the file on the disk before a committed row points to it, or its original is deleted."""
        name = super()._save(name, content)  # type: ignore[misc]
        path = Path(self.path(name))
        for written in (path, path.parent, path.parent.parent):
            descriptor = os.open(written, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
        return name

    def delete(self, name: str) -> None:
        super().delete(name)
        with suppress(OSError):
            Path(self.path(name)).parent.rmdir()  # if that was its last file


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

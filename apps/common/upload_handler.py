"""Receives files without putting their names on the disk, and counts their bytes, which Django does not."""

import tempfile
from typing import Any

from django.conf import settings
from django.core.files.uploadedfile import TemporaryUploadedFile, UploadedFile
from django.core.files.uploadhandler import FileUploadHandler, TemporaryFileUploadHandler

from apps.common.errors import TooLarge


def check_upload_size(size: int) -> None:
    if size > settings.EGMLAB_MAX_UPLOAD_BYTES:
        raise TooLarge(f"An upload may have at most {settings.EGMLAB_MAX_UPLOAD_BYTES / 10**9:g} GB.", field="file")


class _NamelessFile(TemporaryUploadedFile):
    def __init__(self, name: str | None) -> None:
        file = tempfile.NamedTemporaryFile(suffix=".upload", dir=settings.EGMLAB_SCRATCH)  # noqa: SIM115
        UploadedFile.__init__(self, file, name, size=0)


class NamelessUploadHandler(TemporaryFileUploadHandler):
    chunk_size = 2**20
    received = 0

    def handle_raw_input(self, input_data: Any, META: Any, content_length: int, *args: Any, **kwargs: Any) -> None:
        check_upload_size(content_length)

    def new_file(self, *args: Any, **kwargs: Any) -> None:
        FileUploadHandler.new_file(self, *args, **kwargs)
        self.file = _NamelessFile(self.file_name)

    def receive_data_chunk(self, raw_data: bytes, start: int) -> None:
        self.received += len(raw_data)
        check_upload_size(self.received)
        super().receive_data_chunk(raw_data, start)

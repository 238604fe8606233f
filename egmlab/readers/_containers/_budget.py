"""The limits on a whole export, counted across all its archives."""

from dataclasses import dataclass

from egmlab.errors import ReadError
from egmlab.readers import _limits
from egmlab.readers._containers._bytes import Label, Scratch

# Only these appear in an alias: what follows a dot can be a surname.
_EXTENSIONS = frozenset(
    "7z atr bin bmp bz2 car csv dat doc docx edf egmlab gz h5 hea inf jpg json mat mesh pdf png qrs rar tar tgz tsv "  # noqa: SIM905
    "txt xls xlsx xml xz zip".split()
)


class LimitError(ReadError):
    """Stops the whole export, not just one archive in it."""


@dataclass
class Unpacking:
    """What the archives of one export share."""

    scratch: Scratch
    password: str | None
    packed_bytes: int = 0
    unpacked_bytes: int = 0
    files: int = 0

    def label(self, path: str) -> Label:
        """Count a file, and give it its number."""
        self.expect_files(1)
        self.files += 1
        extension = extension_of(path)
        return Label(path, f"file {self.files} (.{extension})" if extension in _EXTENSIONS else f"file {self.files}")

    def expect_files(self, count: int) -> None:
        if self.files + count > _limits.MAX_MEMBERS:
            raise LimitError(f"The export has more than {_limits.MAX_MEMBERS:,} files, which is the limit.")

    def add_unpacked(self, size: int) -> None:
        self.unpacked_bytes += size
        if max(self.packed_bytes, self.unpacked_bytes) > _limits.MAX_BYTES:
            raise LimitError(f"The export is larger than {_limits.MAX_BYTES / 1e9:g} GB unpacked, which is the limit.")
        if self.unpacked_bytes > max(_limits.EXPANSION_FREE_BYTES, _limits.MAX_EXPANSION * self.packed_bytes):
            raise LimitError(f"The export unpacks to more than {_limits.MAX_EXPANSION} times its size, the limit.")


def extension_of(path: str) -> str:
    name = path.rpartition("/")[2]
    return name.rpartition(".")[2].lower() if "." in name else ""


def joined(folder: str, name: str) -> str:
    """A relative path with "/". It is only ever a key among the export's files, never a place on disk."""
    parts = f"{folder}/{name}".replace("\\", "/").split("/")
    return "/".join([part for part in parts if part not in ("", ".", "..")])


def password_error(password: str | None, archive: Label) -> ReadError:
    cause = "the password is wrong." if password else "the archive is encrypted: give its password."
    return ReadError(cause, file=archive, needs=("password",))

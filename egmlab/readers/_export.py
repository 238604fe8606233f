"""What a format's reader is given: the files of an export, whatever they were packed in."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

from egmlab.errors import ReadError
from egmlab.procedure import Procedure


@dataclass(frozen=True, eq=False, slots=True)
class Member:
    """One file. Damage to its container is a ReadError from `open`'s stream and from `read_bytes`."""

    path: str = field(repr=False)  # relative, with "/"; may identify the patient
    alias: str  # "file 12 (.dat)": identifies no one
    size: int
    open: Callable[[], BinaryIO] = field(repr=False)  # seekable; a long jump unpacks a compressed file
    read_bytes: Callable[[], bytes] = field(repr=False)  # all of it, by the fastest way

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def folder(self) -> str:
        return self.path.rpartition("/")[0]

    def head(self, size: int = 4096) -> bytes:
        """The file's start, to recognise it by. It is empty if damaged: `egmlab.read` reports that, once."""
        try:
            with self.open() as stream:
                return stream.read(size)
        except ReadError:
            return b""


class Export:
    """The files of an export. A reader takes those that it understands, so that later readers skip them."""

    def __init__(self, members: list[Member]) -> None:
        self.members = members
        self._by_path = {member.path: member for member in members}
        self._by_folded_path = {member.path.casefold(): member for member in members}
        self._taken: set[Member] = set()

    def find(self, folder: str, reference: str) -> Member | None:
        """The file that another one names. Only the export's own files can be found, in any letter case."""
        path = "/".join(part for part in (folder, reference.replace("\\", "/")) if part)
        return self._by_path.get(path) or self._by_folded_path.get(path.casefold())

    def take(self, *members: Member) -> None:
        self._taken.update(members)

    def untaken(self) -> Iterator[Member]:
        return (member for member in self.members if member not in self._taken)


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the user says of files that do not say it themselves."""

    fs: float | None = None
    unit: str | None = None


# A format's `read`: it yields an error in place of a record that is damaged, and goes on to the next.
Reader = Callable[[Export, Options], Iterator[Procedure | ReadError]]

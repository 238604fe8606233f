"""The error that every reader raises."""

from typing import Protocol


class NamedFile(Protocol):
    @property
    def path(self) -> str:
        """The file's real name, which may identify a patient."""

    @property
    def alias(self) -> str:
        """A name that identifies no one, such as "file 12 (.dat)"."""


class ReadError(Exception):
    """An export, or a part of one, cannot be read.

    `str(error)` names the file, the place and the cause. File names may identify a patient, so whatever stores or
    logs an error uses `anonymous` instead. `cause` and `place` never quote free text from the file.
    `needs` lists the arguments of `egmlab.read` with which another try could work, such as "password" or "fs".
    """

    def __init__(
        self, cause: str, *, file: NamedFile | None = None, place: str = "", needs: tuple[str, ...] = ()
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.file = file.path if file else ""
        self.place = place
        self.needs = needs
        self._alias = file.alias if file else ""

    def __str__(self) -> str:
        return self._message(self.file)

    @property
    def anonymous(self) -> str:
        """The message, with the file called by its number."""
        return self._message(self._alias[:1].upper() + self._alias[1:])

    def _message(self, file: str) -> str:
        where = ", ".join(part for part in (file, self.place) if part)
        return f"{where}: {self.cause}" if where else self.cause

"""Warnings, gathered so that a thousand alike make one sentence."""

from dataclasses import dataclass, field

from egmlab.errors import ReadError
from egmlab.procedure import Procedure


@dataclass
class _Topic:
    line: int
    first: str
    places: set[str] = field(default_factory=set)


class Notes:
    """Keeps a procedure's warnings. Places are told by number, never by name."""

    def __init__(self, procedure: Procedure) -> None:
        self._procedure = procedure
        self._topics: dict[str, _Topic] = {}
        self.first_error: ReadError | None = None

    def warn(self, statement: str, place: str = "", things: str = "") -> None:
        """Say `statement` of `place`, one of several `things`. Saying it again of the same place changes nothing."""
        warnings = self._procedure.warnings
        if statement not in self._topics:
            self._topics[statement] = _Topic(len(warnings), place)
            warnings.append("")
        topic = self._topics[statement]
        topic.places.add(place)
        where = f"{len(topic.places)} {things}, such as {topic.first}" if len(topic.places) > 1 else topic.first
        warnings[topic.line : topic.line + 1] = [f"{statement}: {where}." if where else f"{statement}."]

    def damaged(self, statement: str, place: str = "", things: str = "") -> None:
        self._procedure.incomplete = True
        self.warn(statement, place, things)

    def skipped(self, kind: str, error: ReadError) -> None:
        """A file of this kind, such as "mesh", could not be read."""
        self.first_error = self.first_error or error
        message = error.anonymous.rstrip(".")
        self.damaged(f"A damaged {kind} was skipped", message[:1].lower() + message[1:], "files")

    def drop(self, *kinds: str) -> None:
        self._procedure.dropped.update(kinds)

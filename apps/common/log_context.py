"""Ids that every line logged during one request or job carries."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_ids: ContextVar[dict[str, str] | None] = ContextVar("log_context", default=None)


@contextmanager
def logging_as(**ids: str) -> Iterator[None]:
    token = _ids.set(ids)
    try:
        yield
    finally:
        _ids.reset(token)


def mention(**ids: object) -> None:
    """Add ids for the rest of the request or job. The first of each name stays."""
    if (known := _ids.get()) is not None:
        for name, value in ids.items():
            if value is not None:
                known.setdefault(name, str(value))


def current_ids() -> dict[str, str]:
    return _ids.get() or {}

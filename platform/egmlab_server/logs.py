"""Logs that cannot hold a patient's identifier."""

import logging
import traceback
from typing import Any


class DiscreetFormatter(logging.Formatter):
    """Gives an exception's type and place, but not its message, which may quote a file's name or content."""

    def formatException(self, ei: Any) -> str:
        error: BaseException | None = ei[1]
        parts: list[str] = []
        seen: set[int] = set()
        while error is not None and id(error) not in seen:
            seen.add(id(error))
            code = getattr(error, "sqlstate", None) or getattr(error, "errno", None)
            kind = f"{type(error).__module__}.{type(error).__qualname__}" + (f" [{code}]" if code else "")
            parts.insert(0, "".join(traceback.format_tb(error.__traceback__)) + kind)
            error = error.__cause__ or error.__context__
        return "\nwhich led to\n".join(parts)

"""Logs of one JSON object a line, which cannot hold a patient's identifier."""

import json
import logging
import traceback
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from apps.common.log_context import current_ids

OUR_LOGGERS = ("apps", "workers", "egmlab_server")


class DiscreetFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": _message(record),
            **current_ids(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)

    def formatException(self, ei: Any) -> str:
        """An exception's type and place, but not its message, which may quote a file's name or content."""
        error: BaseException | None = ei[1]
        parts: list[str] = []
        seen: set[int] = set()
        while error is not None and id(error) not in seen:
            seen.add(id(error))
            parts.insert(0, "".join(traceback.format_tb(error.__traceback__)) + _kind(error))
            error = error.__cause__ or error.__context__
        return "\nwhich led to\n".join(parts)


def _message(record: logging.LogRecord) -> str:
    """A library that complains tends to quote the cause: an address, a header, an error. Only its own words stay."""
    if record.name.partition(".")[0] in OUR_LOGGERS or record.levelno < logging.WARNING:
        return record.getMessage()
    if not isinstance(record.msg, str):
        return str(_hidden(record.msg))
    if record.name.startswith("django.security.") or "Invalid request" in record.msg:  # these come filled in
        return "A request was refused."
    if isinstance(record.args, Mapping):
        return record.msg % {name: _hidden(value) for name, value in record.args.items()}
    try:
        return record.msg % tuple(map(_hidden, record.args)) if record.args else record.msg
    except TypeError:
        return record.msg


def _hidden(value: object) -> object:
    if isinstance(value, BaseException):
        return _kind(value)
    return value if isinstance(value, int | float) else "..."


def _kind(error: BaseException) -> str:
    code = getattr(error, "sqlstate", None) or getattr(error, "errno", None)
    return f"{type(error).__module__}.{type(error).__qualname__}" + (f" [{code}]" if code else "")

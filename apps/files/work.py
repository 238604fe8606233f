from collections.abc import Callable

from apps.files import services

HANDLERS: dict[str, Callable[..., None]] = {}
CHORES = [services.purge]

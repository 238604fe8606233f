from collections.abc import Callable

from apps.clinical import services

HANDLERS: dict[str, Callable[..., None]] = {}
CHORES = [services.erase_expired]

"""How a service refuses."""

from rest_framework import status


class Refused(Exception):
    """A service will not do what was asked. The message is for the user, and quotes no patient's identifier."""

    status_code: int = status.HTTP_400_BAD_REQUEST
    code = "invalid"

    def __init__(self, message: str, *, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class Conflict(Refused):
    """The request is sound, but not in the state that things are in."""

    status_code = status.HTTP_409_CONFLICT
    code = "conflict"


class TooLarge(Refused):
    status_code = status.HTTP_413_REQUEST_ENTITY_TOO_LARGE
    code = "too_large"

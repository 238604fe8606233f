"""How a service refuses."""

import errno

from rest_framework import status

_NO_ROOM, _DISK_FULL_IN_SQL = (errno.ENOSPC, errno.EDQUOT), "53100"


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


class DiskFull(Refused):
    status_code = status.HTTP_507_INSUFFICIENT_STORAGE
    code = "disk_full"

    def __init__(self) -> None:
        super().__init__("The server's disk is full. Ask its operator to make room, then try again.")


class Unavailable(Refused):
    status_code = status.HTTP_503_SERVICE_UNAVAILABLE
    code = "unavailable"


def is_disk_full(error: BaseException | None) -> bool:
    """Also where it caused the error, since HDF5 and others fail again as they clean up."""
    while error is not None:
        if getattr(error, "sqlstate", None) == _DISK_FULL_IN_SQL or getattr(error, "errno", None) in _NO_ROOM:
            return True
        if isinstance(error, RuntimeError) and f"errno = {errno.ENOSPC}," in str(error):  # from HDF5
            return True
        error = error.__cause__ or error.__context__
    return False

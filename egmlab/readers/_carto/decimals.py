"""Rows of decimal numbers between blanks, as CARTO writes its tables and meshes."""

import numpy as np
from numba import njit
from numpy import uint64
from numpy.typing import NDArray

# Up to this many digits, one division rounds exactly as `float` does.
_MAX_DIGITS = 15
_POWERS = np.array([float(10**power) for power in range(_MAX_DIGITS + 1)])
_TAB, _LINE_FEED, _RETURN, _BLANK, _MINUS, _POINT, _ZERO, _COMMENT, _EQUALS = b"\t\n\r -.0;="


def parse(data: bytes, start: int, stop: int, columns: int, *, mesh: bool = False) -> NDArray[np.float64] | None:
    """Rows x columns, or None if the text holds anything else, which then needs a slower and more tolerant reading.

    Empty lines are skipped. In a mesh, so are lines that begin with ";", and "=" counts as a blank.
    """
    text = np.frombuffer(data, np.uint8)[start:stop]
    if not len(text) or text[-1] != _LINE_FEED:
        return None
    values = np.empty((min(data.count(b"\n", start, stop), len(text) // (2 * columns)), columns))
    rows = _parse(text, values, mesh)
    return values[:rows] if rows >= 0 else None


@njit(cache=True, nogil=True)
def _parse(text: NDArray[np.uint8], values: NDArray[np.float64], mesh: bool) -> int:
    """The number of rows, or -1. Every inner loop stops at a line feed, and `text` ends in one."""
    room, columns = values.shape
    row = column = 0
    at, end, one = uint64(0), uint64(len(text)), uint64(1)
    while at < end:
        while text[at] == _BLANK:
            at += one
        byte = text[at]
        if byte == _LINE_FEED:
            if column == columns:
                row, column = row + 1, 0
            elif column:
                return -1
            at += one
        elif byte in (_TAB, _RETURN) or (mesh and byte == _EQUALS):
            at += one
        elif mesh and byte == _COMMENT and column == 0 and (at == 0 or text[at - one] == _LINE_FEED):
            while text[at] != _LINE_FEED and text[at] != _RETURN:
                at += one
        else:
            at += uint64(byte == _MINUS)
            whole, digits, power = np.int64(0), 0, 0
            while _ZERO <= text[at] <= _ZERO + 9:
                whole, digits, at = 10 * whole + np.int64(text[at]) - _ZERO, digits + 1, at + one
            if text[at] == _POINT:
                at += one
                while _ZERO <= text[at] <= _ZERO + 9:
                    whole, digits, power, at = 10 * whole + np.int64(text[at]) - _ZERO, digits + 1, power + 1, at + one
            if not 0 < digits <= _MAX_DIGITS or text[at] > _BLANK or column == columns or row == room:
                return -1
            values[row, column] = (-whole if byte == _MINUS else whole) / _POWERS[power]
            column += 1
    return row

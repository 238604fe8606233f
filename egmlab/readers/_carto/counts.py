"""Rows of integers in text, parsed at the speed of memory.

A signal file is nine tenths padding. The kernel classifies 64 bytes at a time to find where numbers start, then
converts each from one 8-byte word, with no branch on its digits. It assumes no column width, and checks every byte.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, njit, types
from numba.cpython.unsafe import numbers
from numpy import uint64
from numpy.typing import NDArray

# Their annotations describe the compiler's call, not the kernel's.
intrinsic: Any = extending.intrinsic
trailing_zeros: Any = numbers.trailing_zeros

_BLOCK = 64
_WORD = 8  # a number that starts on a block's last byte is loaded as a whole word
_DONE, _NO_ROOM, _NOT_A_COUNT, _WRONG_LENGTH = range(4)
_BLANKS = uint64(sum(1 << byte for byte in b" \t\r\n"))
_ZEROS = uint64(0x3030303030303030)
_ABOVE_NINE = uint64(0x7676767676767676)
_HIGH_BITS = uint64(0x8080808080808080)


class BadRow(ValueError):
    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def parse(data: bytes, start: int, channels: int, expected_rows: int) -> NDArray[np.int16]:
    """Channels x samples from the rows that begin at byte `start`. Empty rows are skipped."""
    text = np.frombuffer(data, np.uint8)[start:]
    whole = max(0, len(text) - _WORD) // _BLOCK * _BLOCK
    # The last bytes are read from a padded copy, so that no load passes the end of `data`.
    tail = np.full(3 * _BLOCK, ord("\n"), np.uint8)
    tail[: len(text) - whole] = text[whole:]
    most_rows = len(text) // (2 * channels) + 2
    counts = np.empty((channels, min(expected_rows, most_rows)), np.int16)
    outcome, rows = _parse(text[:whole], tail, counts)
    if outcome == _NO_ROOM:
        counts = np.empty((channels, min(data.count(b"\n", start) + 1, most_rows)), np.int16)
        outcome, rows = _parse(text[:whole], tail, counts)
    if outcome == _NOT_A_COUNT:
        raise BadRow(rows, "a value is not a whole number between -32768 and 32767.")
    if outcome != _DONE:
        raise BadRow(rows, f"the row does not have one value for each of the {channels} channels.")
    return np.ascontiguousarray(counts[:, :rows])


@intrinsic
def _places_of(_: Any, address: Any, byte: Any) -> Any:
    """A bit for each of the 64 bytes at `address`, set where it equals `byte`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), _BLOCK)
        block = builder.load(builder.inttoptr(arguments[0], vector.as_pointer()), align=1)
        equal = builder.icmp_unsigned("==", block, ir.Constant(vector, [byte.literal_value] * _BLOCK))
        return builder.bitcast(equal, ir.IntType(64))

    return (types.uint64(types.uint64, byte), build) if isinstance(byte, types.IntegerLiteral) else None


@intrinsic
def _word_at(_: Any, address: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(builder.inttoptr(arguments[0], ir.IntType(64).as_pointer()), align=1)

    return types.uint64(types.uint64), build


@njit(cache=True, inline="always")
def _count_in(word: Any) -> tuple[Any, Any]:
    """The integer that `word` begins with, and whether it is a 16-bit one that ends in a blank."""
    negative = uint64((word & uint64(0xFF)) == uint64(45))
    word >>= negative << uint64(3)
    digits = word ^ _ZEROS
    others = (((digits + _ABOVE_NINE) | digits) & _HIGH_BITS) | (uint64(0x80) << uint64(48))
    bits = uint64(trailing_zeros(others)) & uint64(56)
    after = (word >> bits) & uint64(0xFF)
    digits <<= (uint64(64) - bits) & uint64(63)
    # Neighbouring digits are joined into pairs, fours, then the whole.
    digits = ((digits * uint64(2561)) >> uint64(8)) & uint64(0x00FF00FF00FF00FF)
    digits = ((digits * uint64(6553601)) >> uint64(16)) & uint64(0x0000FFFF0000FFFF)
    size = (digits * uint64(42949672960001)) >> uint64(32)
    ends_well = (after <= uint64(32)) & ((_BLANKS >> (after & uint64(63))) & uint64(1) == uint64(1))
    valid = ends_well & (bits != uint64(0)) & (size <= uint64(32767) + negative)
    return (np.int64(size) ^ -np.int64(negative)) + np.int64(negative), valid


@njit(cache=True, nogil=True)
def _parse(text: NDArray[np.uint8], tail: NDArray[np.uint8], counts: NDArray[np.int16]) -> tuple[int, int]:
    """Fill `counts` from the whole blocks of `text`, which 8 readable bytes follow, then two blocks of `tail`."""
    channels, room = counts.shape
    row = column = 0
    in_number = uint64(0)
    text_at, tail_at = uint64(text.ctypes.data), uint64(tail.ctypes.data)
    for offset in range(0, len(text) + 2 * _BLOCK, _BLOCK):
        block = text_at + uint64(offset) if offset < len(text) else tail_at + uint64(offset - len(text))
        line_ends = _places_of(block, 10)
        ink = ~(line_ends | _places_of(block, 32) | _places_of(block, 9) | _places_of(block, 13))
        events = (ink & ~((ink << uint64(1)) | in_number)) | line_ends
        in_number = ink >> uint64(63)
        while events:
            place = uint64(trailing_zeros(events))
            events &= events - uint64(1)
            if (line_ends >> place) & uint64(1):
                if column == channels:
                    row, column = row + 1, 0
                elif column:
                    return _WRONG_LENGTH, row
                continue
            count, valid = _count_in(_word_at(block + place))
            if not valid:
                return _NOT_A_COUNT, row
            if column == channels:
                return _WRONG_LENGTH, row
            if row == room:
                return _NO_ROOM, row
            counts[uint64(column), uint64(row)] = count
            column += 1
    return (_WRONG_LENGTH if column else _DONE), row

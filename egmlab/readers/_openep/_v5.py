"""MAT-files of MATLAB's -v6 and -v7.

They are decoded here and not by scipy, which trusts the sizes that a file claims and does not limit what it inflates.
"""

import math
import struct
import zlib
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from egmlab.readers import _limits

_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED, _UTF8, _UTF32 = 14, 15, 16, 18
_CELL, _STRUCT, _OLD_OBJECT, _CHAR, _OPAQUE = 1, 2, 3, 4, 17
_NUMERIC_CLASSES = range(6, 16)
_MAX_TEXT = 200


class TooLarge(ValueError):
    pass


class _Element(NamedTuple):
    type: int
    data: memoryview


class _Matrix(NamedTuple):
    kind: int
    shape: tuple[int, ...]
    name: bytes
    parts: Iterator[_Element]


def fields(data: bytes, variable: str, wanted: Collection[str]) -> dict[str, NDArray[Any]] | None:
    """The `wanted` fields of a struct, by lower-case path; None if the file lacks it. Damage is a ValueError."""
    decoder = _Decoder("<" if data[126:128] == b"IM" else ">")
    try:
        for element in decoder.elements(memoryview(data)[128:], padded=False):
            if element.type == _COMPRESSED:
                if variable.encode() not in zlib.decompressobj().decompress(element.data[:4096], 256):
                    continue
                element = next(decoder.elements(_inflated(element.data)))
            if element.type == _MATRIX and (matrix := decoder.matrix(element)).name == variable.encode():
                return dict(decoder.walk(matrix, "", wanted))
    except (struct.error, zlib.error, StopIteration, RuntimeError, KeyError, IndexError, OverflowError) as error:
        raise ValueError from error
    return None


def _inflated(data: memoryview) -> memoryview:
    inflater = zlib.decompressobj()
    inflated = inflater.decompress(data, _limits.MAX_WHOLE_FILE_BYTES)
    if not inflater.eof:
        raise TooLarge if len(inflated) == _limits.MAX_WHOLE_FILE_BYTES else ValueError
    return memoryview(inflated)


class _Decoder:
    def __init__(self, order: str) -> None:
        self._order = order

    def elements(self, data: memoryview, *, padded: bool = True) -> Iterator[_Element]:
        at = 0
        while at + 8 <= len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # a small element lies within its tag
                yield _Element(kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)])
                size = 0
            elif at + 8 + size > len(data) or not kind:
                raise ValueError
            else:
                yield _Element(kind, data[at + 8 : at + 8 + size])
            at += 8 + size + (-size % 8 if padded else 0)

    def matrix(self, element: _Element) -> _Matrix:
        parts = self.elements(element.data)
        if not element.data:
            return _Matrix(_NUMERIC_CLASSES[0], (0, 0), b"", parts)
        kind = int(self._numbers(next(parts))[0]) & 0xFF
        shape = (1, 1) if kind == _OPAQUE else tuple(map(int, self._numbers(next(parts))[:8]))
        if not shape or min(shape) < 0 or math.prod(shape) > len(element.data):
            raise ValueError
        return _Matrix(kind, shape, bytes(next(parts).data), parts)

    def walk(self, matrix: _Matrix, path: str, wanted: Collection[str]) -> Iterator[tuple[str, NDArray[Any]]]:
        if not math.prod(matrix.shape):
            return
        if matrix.kind == _STRUCT:
            width, names = int(self._numbers(next(matrix.parts))[0]), bytes(next(matrix.parts).data)
            for at, element in zip(range(0, len(names), max(width, 1)), matrix.parts, strict=False):
                name = names[at : at + width].partition(b"\0")[0].decode("latin-1").lower()
                inner = f"{path}.{name}" if path else name
                if any(f"{each}.".startswith(f"{inner}.") for each in wanted):
                    yield from self.walk(self.matrix(element), inner, wanted)
        elif matrix.kind in (_OPAQUE, _OLD_OBJECT):
            yield f"{path}:object", np.empty(0)
        elif matrix.kind in _NUMERIC_CLASSES:
            yield path, self._numbers(next(matrix.parts)).reshape(matrix.shape, order="F")
        elif matrix.kind == _CHAR:
            yield path, np.array(self._rows_of_text(matrix), dtype=str)
        elif matrix.kind == _CELL:
            texts = [self._text(self.matrix(element)) for element in matrix.parts]
            yield path, np.array(texts, dtype=str).reshape(matrix.shape, order="F")

    def _numbers(self, element: _Element) -> NDArray[Any]:
        return np.frombuffer(element.data, self._order + _NUMBERS[element.type])

    def _text(self, matrix: _Matrix, *, nested: bool = False) -> str:
        """A cell's text; several, such as a point's tags, a line each."""
        if matrix.kind == _CELL and not nested:
            return "\n".join(self._text(self.matrix(element), nested=True) for element in matrix.parts)[:_MAX_TEXT]
        has_text = matrix.kind == _CHAR and 0 not in matrix.shape
        return "\n".join(self._rows_of_text(matrix))[:_MAX_TEXT] if has_text else ""

    def _rows_of_text(self, matrix: _Matrix) -> list[str]:
        element = next(matrix.parts)
        wide = {1: "latin-1", 2: "latin-1", _UTF8: "utf-8", _UTF32: "utf-32"}.get(element.type, "utf-16")
        codec = wide + ("-le" if self._order == "<" else "-be") if wide in ("utf-16", "utf-32") else wide
        text, rows = bytes(element.data).decode(codec, errors="replace"), matrix.shape[0]
        return [text[row::rows].strip()[:_MAX_TEXT] for row in range(rows)]

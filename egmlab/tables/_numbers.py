"""Numbers in any country's spelling, with or without a unit."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

from egmlab.tables._cells import StoredNumber, fold

DecimalMark = Literal[".", ","]
MARKS: tuple[DecimalMark, ...] = (".", ",")

_UNIT = re.compile(
    r"[mun]?v|(?:milli|micro)?volts?|[mu]?s|m?secs?|seconds?|mins?|h|hrs?|hours?|d|days?|weeks?|mo|months?|y|yrs?|years?"
    r"|jahre|ans|anos|anni|k?hz|bpm|/min|1/min|[cmu]?m[23]?|[kmun]?g|lbs?|[md]?l|mmhg|w|j|ohms?|ω|°c?|%|m?gy|[mu]?mol"
)
_NUMBER = re.compile(r"([+-]?(?:[0-9]|[.,][0-9])(?:[0-9.,]|[ '’](?=[0-9]{3}))*+)([eE][+-]?[0-9]{1,3})? ?(\S{0,20})")
_SPELLING = {
    ".": re.compile(r"[+-]?(?:[0-9]*|[1-9][0-9]{0,2}(?:[, '’][0-9]{3})+)(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?(?:[0-9]*|[1-9][0-9]{0,2}(?:[. '’][0-9]{3})+)(?:,[0-9]+)?"),
}
_INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE)


class Number(NamedTuple):
    """A cell's value under each decimal mark; None where it cannot be read so."""

    with_point: float | None
    with_comma: float | None
    unit: str = ""

    def value(self, mark: DecimalMark) -> float | None:
        return self.with_point if mark == "." else self.with_comma

    @property
    def is_ambiguous(self) -> bool:
        return None not in (self.with_point, self.with_comma) and self.with_point != self.with_comma


def is_unit(text: str) -> bool:
    top, _, bottom = fold(text).partition("/")
    return bool(_UNIT.fullmatch(fold(text)) or (_UNIT.fullmatch(top) and _UNIT.fullmatch(bottom)))


def number(cell: str) -> Number | None:
    if isinstance(cell, StoredNumber):
        value = float(cell.rstrip("%"))
        return Number(value, value, "%" if cell.endswith("%") else "")
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    match = _NUMBER.fullmatch(cell) if len(cell) < 100 else None
    if match is None:
        return Number(float(cell), float(cell)) if _INFINITY.fullmatch(cell) else None
    digits, exponent, unit = match.groups("")
    if unit and not is_unit(unit):
        return None
    point, comma = (
        float(re.sub(f"[^0-9+{mark}-]", "", digits).replace(",", ".") + exponent)
        if _SPELLING[mark].fullmatch(digits)
        else None
        for mark in MARKS
    )
    if exponent and point is not None and comma is not None:  # no one groups thousands before an exponent
        point, comma = (None, comma) if "," in digits else (point, None if "." in digits else comma)
    return None if point is None and comma is None else Number(point, comma, unit)


def is_number(cell: str) -> bool:
    return number(cell) is not None


def marks_shown(numbers: Iterable[Number | None]) -> set[DecimalMark]:
    """The decimal marks that some of these numbers cannot be read without."""
    return {
        "." if each.with_comma is None else ","
        for each in numbers
        if each and None in (each.with_point, each.with_comma)
    }

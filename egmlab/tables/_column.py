"""A column: its text, its type and its values."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any

import pandas as pd

from egmlab.tables import _dates, _identifiers, _numbers
from egmlab.tables._cells import fold, is_missing, words
from egmlab.tables._dates import DateOrder
from egmlab.tables._errors import TableError
from egmlab.tables._identifiers import Identifier
from egmlab.tables._numbers import DecimalMark


class ColumnType(StrEnum):
    NUMBER = "number"
    DATE = "date"
    YES_NO = "yes_no"
    CATEGORY = "category"
    TEXT = "text"


_YES = {"yes", "true", "ja", "wahr", "oui", "vrai", "si", "verdadero", "vero", "sim", "verdadeiro", "waar", "tak"}
_NO = {"no", "false", "nein", "falsch", "non", "faux", "falso", "nao", "nee", "onwaar", "nej", "nei", "nie"}
# Alone, these could be a sex or a class of beat: they make a column yes/no only as a pair.
_PAIRS = ({"y", "n"}, {"j", "n"}, {"t", "f"}, {"1", "0"}, {"1.0", "0.0"})
_ANSWERS = dict.fromkeys((*_YES, *"yjtosx1", "1.0"), True) | dict.fromkeys((*_NO, *"nf0", "0.0"), False)
# Leading zeros, and more digits than a float holds, would not survive as a number.
_NOT_A_QUANTITY = re.compile(r"0[0-9]+|[0-9]{16,}")
_MAX_CATEGORIES = 30
_MAX_CATEGORY_LENGTH = 60
_SAMPLE = 2_000
_DTYPES = {ColumnType.NUMBER: "float64", ColumnType.DATE: "datetime64[us]", ColumnType.YES_NO: "boolean"}
_EXPECTED = {
    ColumnType.NUMBER: "a number, or differs from the others in its unit or decimal mark",
    ColumnType.DATE: "a date, or differs from the others in its order",
    ColumnType.YES_NO: "yes or no",
}


def key_of(header: str) -> str:
    return "_".join(words(header))


@dataclass(frozen=True, eq=False, kw_only=True)
class Column:
    name: str = field(repr=False)  # the header, made unique
    number: int  # the place in the file, from 1
    cells: tuple[str, ...] = field(repr=False)  # the text of each row, trimmed; "" where empty
    rows: tuple[int, ...] = field(repr=False)  # each cell's row in the file, from 1
    _stated_unit: str = field(default="", repr=False)
    _file_mark: Callable[[], DecimalMark | None] = field(default=lambda: None, repr=False)

    @property
    def key(self) -> str:
        """The name without case, accents and punctuation: "Patient ID" gives "patient_id"."""
        return key_of(self.name)

    @cached_property
    def type(self) -> ColumnType:
        """What most cells are. A stray cell does not change it: `parse` names its row."""
        cells = self._sample
        if not cells:
            return ColumnType.TEXT
        distinct = {fold(cell) for cell in cells}
        if distinct in _PAIRS or _mostly(cells, lambda cell: fold(cell) in _YES or fold(cell) in _NO, 0.8):
            return ColumnType.YES_NO
        if _mostly(cells, self._date_readings if _dates.header_says_date(self.name) else _dates.readings):
            return ColumnType.DATE
        if any(_NOT_A_QUANTITY.fullmatch(cell) for cell in self.cells):
            return ColumnType.TEXT
        if _mostly(cells, _numbers.is_number):
            return ColumnType.NUMBER
        few = len(distinct) <= min(_MAX_CATEGORIES, max(len(cells) / 2, min(len(cells) - 1, 4)))
        longest = max(map(len, cells))
        is_category = (few and longest <= _MAX_CATEGORY_LENGTH) or longest == 1
        return ColumnType.CATEGORY if is_category else ColumnType.TEXT

    @cached_property
    def unit(self) -> str:
        """The unit typed beside the numbers, in a row of units, or in brackets in the header; or ""."""
        typed = Counter(each.unit for each in map(_numbers.number, self._sample) if each and each.unit)
        bracketed = re.search(r"[(\[]([^(\[]+)[)\]]$", self.name)
        in_header = bracketed[1] if bracketed and _numbers.is_unit(bracketed[1]) else ""
        if typed.total() > len(self._sample) / 2:
            return typed.most_common(1)[0][0]
        return self._stated_unit or in_header

    @cached_property
    def identifier(self) -> Identifier | None:
        """The way in which the header or the cells suggest that the column could identify a person."""
        if self.type is ColumnType.YES_NO:
            return None
        if kind := _identifiers.by_header(self.name):
            return kind
        if self.type is ColumnType.DATE or not self._sample:
            return None
        if self.type is ColumnType.NUMBER:
            return _identifiers.among_numbers(self._sample)
        return _identifiers.among_words(self._sample, is_category=self.type is ColumnType.CATEGORY)

    def parse(
        self,
        type: ColumnType | str | None = None,
        *,
        date_order: DateOrder | None = None,
        decimal: DecimalMark | None = None,
        skip_unreadable: bool = False,
    ) -> pd.Series:
        """The values as `type` (by default the inferred one), indexed by row number.

        A cell that is not of the type raises TableError, or is missing with `skip_unreadable`. Ambiguous dates or
        numbers always raise it, with `needs` naming the argument that settles them.
        """
        wanted = ColumnType(type or self.type)
        values = self._values(wanted, date_order, decimal)
        if not skip_unreadable and (rows := self._unreadable(values)):
            others = f" So it is in {len(rows) - 1} more of the rows." if len(rows) > 1 else ""
            raise TableError(f"The cell is not {_EXPECTED[wanted]}.{others}", row=rows[0], column=self.number)
        index = pd.Index(self.rows, name="row", dtype="int64")
        series = pd.Series(values, index=index, name=self.name, dtype=_DTYPES.get(wanted, object))
        return series.astype("category") if wanted is ColumnType.CATEGORY else series

    def unreadable_rows(
        self,
        type: ColumnType | str | None = None,
        *,
        date_order: DateOrder | None = None,
        decimal: DecimalMark | None = None,
    ) -> list[int]:
        """Every row at which `parse` would fail."""
        return self._unreadable(self._values(ColumnType(type or self.type), date_order, decimal))

    @cached_property
    def _sample(self) -> list[str]:
        present = [cell for cell in self.cells if not is_missing(cell)]
        return present[:: 1 + len(present) // _SAMPLE]

    def _unreadable(self, values: list[Any]) -> list[int]:
        found = zip(self.rows, self.cells, values, strict=True)
        return [row for row, cell, value in found if value is None and not is_missing(cell)]

    def _values(self, wanted: ColumnType, date_order: DateOrder | None, decimal: DecimalMark | None) -> list[Any]:
        if date_order not in (None, *_dates.ORDERS):
            raise TableError('The order of dates must be "dmy", "mdy" or "ymd".', needs=("date_order",))
        if decimal not in (None, ".", ","):
            raise TableError('The decimal mark must be "." or ",".', needs=("decimal",))
        match wanted:
            case ColumnType.NUMBER:
                return self._number_values(decimal)
            case ColumnType.DATE:
                return self._date_values(date_order)
            case ColumnType.YES_NO:
                return [_ANSWERS.get(fold(cell)) for cell in self.cells]
            case ColumnType.CATEGORY:
                return [None if is_missing(cell) else str(cell) for cell in self.cells]
        return [str(cell) or None for cell in self.cells]

    def _number_values(self, decimal: DecimalMark | None) -> list[float | None]:
        unit = fold(self.unit)
        found = [each if each and fold(each.unit) in ("", unit) else None for each in map(_numbers.number, self.cells)]
        if decimal:
            return [each.value(decimal) if each else None for each in found]
        shown = _numbers.marks_shown(found)
        doubtful = next((row for row, each in zip(self.rows, found, strict=True) if each and each.is_ambiguous), None)
        mark = shown.pop() if len(shown) == 1 else self._file_mark() if doubtful and not shown else None
        if mark is None and doubtful:
            raise TableError(
                "The mark in this number may be decimal or may group thousands. Say which decimal mark the table uses.",
                row=doubtful,
                column=self.number,
                needs=("decimal",),
            )
        # With no mark settled, each number can be read in only one way.
        return [each.value(mark or ("," if each.with_point is None else ".")) if each else None for each in found]

    @staticmethod
    def _date_readings(cell: str) -> _dates.Readings:
        return _dates.readings(cell) or _dates.from_number(cell)

    def _date_values(self, order: DateOrder | None) -> list[Any]:
        found = [self._date_readings(cell) for cell in self.cells]
        order = order or self._date_order(found)
        return [each.get(order) for each in found]

    def _date_order(self, found: Sequence[_dates.Readings]) -> DateOrder:
        # A short year comes first only among hyphens, as in 24-01-31.
        orders = _dates.ORDERS if any("-" in cell[:3] for cell in self.cells) else _dates.ORDERS[:2]
        fitting = [order for order in orders if all(order in each for each in found if each.keys() & orders)]
        for row, each in zip(self.rows, found, strict=True):
            if len({each.get(order) for order in fitting or orders}) > 1:
                cause = "The date can be read in more than one order" if fitting else "The dates are in mixed orders"
                raise TableError(
                    f"{cause}. Say whether the day, the month or the year comes first.",
                    row=row,
                    column=self.number,
                    needs=("date_order",),
                )
        return fitting[0]


def _mostly(cells: Sequence[str], test: Callable[[str], object], share: float = 0.6) -> bool:
    return sum(1 for cell in cells if test(cell)) >= share * len(cells)

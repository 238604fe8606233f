"""The values of an accepted column, without what may not be stored. An error here gives its place, never its text."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from apps.clinical import vocabulary
from apps.clinical.vocabulary import Role
from egmlab import tables
from egmlab.anonymization import capped_age, fold, normal_identifier
from egmlab.tables import ColumnType, TableError

_OLDEST = capped_age(1000) or 0
_NO_ONE_IS_OLDER = 125
_MAX_TEXT = 1000
_TELLING_LENGTH = 5  # a shorter identifier turns up in other cells by chance
_OPEN_AGE = re.compile(r"(?:> ?89|(?:>=?|≥) ?90|90 ?\+)")
_MONTH = (
    r"(?:jan|feb|fev|mar|maa|apr|avr|abr|ma[iyg]|mei|ju[nli]|giu|lug|aug|aou|ago|se[pt]|o[ckt]t|nov|d[ei][cz]|ene|gen)"
)
_HOLDS_A_DATE = re.compile(
    r"(?<![0-9])(?:[0-9]{1,2}([./-]) ?[0-9]{1,2}\1 ?[0-9]{2,4}|[0-9]{1,2}[./-](?:19|20)[0-9]{2}"
    r"|(?:19|20)[0-9]{2}(?:[./-][01]?[0-9]|[01][0-9][0-3][0-9]))(?![0-9])"
    rf"|[0-9](?:st|nd|rd|th)?[ ./-]*{_MONTH}[a-z]*[ .,/-]+[0-9]{{2}}"
    rf"|\b{_MONTH}[a-z]*[ ./-]+(?:[0-9]{{1,2}}[a-z]{{0,2}},? )?(?:19|20)[0-9]{{2}}"
)


@dataclass(frozen=True)
class Reading:
    """How to read a table's cells, for the rows that match someone."""

    rows: Collection[int]
    identifiers: tables.Column
    reference_days: dict[int, date]
    date_order: tables.DateOrder | None
    decimal: tables.DecimalMark | None
    skip_unreadable: bool
    warn: Callable[[str], None]

    def kept(self, column: tables.Column, type: ColumnType, role: Role) -> dict[int, Any]:
        """By row, without the empty ones. Dates are not shifted yet."""
        self._refuse_identifiers(column)
        if role is Role.BIRTH_DATE:
            return self._ages_from_birth(column)
        if column.type is ColumnType.DATE and type is not ColumnType.DATE:
            raise TableError("It holds dates, which can only be kept as dates, shifted.", column=column.number)
        if column.identifier is tables.Identifier.BIRTH_DATE and (type is ColumnType.DATE or _holds_years(column)):
            cause = "Dates and years of birth are never kept. A whole date can give an age."
            raise TableError(cause, column=column.number)
        is_age = role is Role.AGE or vocabulary.names_an_age(column)
        if type is ColumnType.NUMBER:
            return self._ages(column, role) if is_age else self.parsed(column, type)
        if role is Role.AGE:
            raise TableError("An age must be a number.", column=column.number)
        if type is ColumnType.DATE:
            return self._recent_dates(column)
        values = self.parsed(column, type)
        if type is not ColumnType.YES_NO:
            for row, text in values.items():
                if fault := _fault_in_text(text, is_age):
                    raise TableError(fault, row=row, column=column.number)
        return values

    def parsed(self, column: tables.Column, type: ColumnType) -> dict[int, Any]:
        series = column.parse(type, date_order=self.date_order, decimal=self.decimal, skip_unreadable=True).dropna()
        values = {row: value for row, value in zip(series.index, series.tolist(), strict=True) if row in self.rows}
        unreadable = [row for row, value in values.items() if isinstance(value, float) and not math.isfinite(value)]
        if len(values) < len(self.rows):
            unreadable += column.unreadable_rows(type, date_order=self.date_order, decimal=self.decimal)
        if type is ColumnType.DATE:
            values = {row: moment.date() for row, moment in values.items()}
        return self._without(values, unreadable, column, "yes or no" if type is ColumnType.YES_NO else f"a {type}")

    def _without(self, values: dict[int, Any], rows: list[int], column: tables.Column, what: str) -> dict[int, Any]:
        unreadable = {row for row in rows if row in self.rows}
        if unreadable and not self.skip_unreadable:
            cause = f"Not {what} like the column's others: {rows_in_words(unreadable)}. Mend or skip such cells."
            raise TableError(cause, column=column.number, needs=("skip_unreadable",))
        if unreadable:
            self.warn(f"Column {column.number}: skipped as unreadable: {rows_in_words(unreadable)}.")
        return {row: value for row, value in values.items() if row not in unreadable}

    def _ages(self, column: tables.Column, role: Role) -> dict[int, float]:
        a_year = vocabulary.units_a_year(column)
        if role is Role.AGE and a_year != 1:
            raise TableError("The patient's age must be in years.", column=column.number)
        cells = tuple(str(_OLDEST) if _OPEN_AGE.fullmatch(cell) else cell for cell in column.cells)
        return self._capped(self.parsed(replace(column, cells=cells), ColumnType.NUMBER), column, a_year)

    def _ages_from_birth(self, column: tables.Column) -> dict[int, float]:
        births = self.parsed(column, ColumnType.DATE)
        if undated := births.keys() - self.reference_days.keys():
            self.warn(f"Column {column.number}: no age, for want of a procedure's date: {rows_in_words(undated)}.")
        ages = {row: _age(born, self.reference_days[row]) for row, born in births.items() if row not in undated}
        return self._capped(ages, column, 1)

    def _capped(self, ages: dict[int, float], column: tables.Column, a_year: int) -> dict[int, float]:
        absurd = [row for row, age in ages.items() if not 0 <= age <= _NO_ONE_IS_OLDER * a_year]
        return {
            row: float(min(age, _OLDEST * a_year)) for row, age in self._without(ages, absurd, column, "an age").items()
        }

    def _recent_dates(self, column: tables.Column) -> dict[int, date]:
        """Whatever its header says, a date that far back could only be a birth."""
        days, today = self.parsed(column, ColumnType.DATE), date.today()
        if old := {row for row, day in days.items() if _age(day, today) >= _OLDEST}:
            self.warn(f"Column {column.number}: dates over 89 years ago are left out: {rows_in_words(old)}.")
        return {row: day for row, day in days.items() if row not in old}

    def _refuse_identifiers(self, column: tables.Column) -> None:
        if column is self.identifiers:
            raise TableError("The identifier joins the rows to patients, and is never kept.", column=column.number)
        for row, cell, identifier in zip(column.rows, column.cells, self.identifiers.cells, strict=True):
            if row in self.rows and len(cell) >= _TELLING_LENGTH:
                own = normal_identifier(identifier)
                if len(own) >= _TELLING_LENGTH and own in normal_identifier(cell):
                    raise TableError("The cell holds the patient's identifier.", row=row, column=column.number)
        if column.cells == self.identifiers.cells:
            raise TableError("It repeats the identifier, which is never kept.", column=column.number)


def rows_in_words(rows: Collection[int]) -> str:
    first = ", ".join(map(str, sorted(rows)[:10]))
    return f"row {first}" if len(rows) == 1 else f"rows {first}" + f" and {len(rows) - 10:,} more" * (len(rows) > 10)


def _age(born: date, day: date) -> float:
    return day.year - born.year - ((day.month, day.day) < (born.month, born.day))


def _holds_years(column: tables.Column) -> bool:
    """Under a header about birth, anything but weights and the like."""
    filled = [cell for cell in column.cells if re.search("[0-9]", cell)]
    years = [cell for cell in filled if re.search(r"(?<![0-9])(?:19|20)[0-9]{2}|^[0-9]{2}$|^[0-9]{5,}$", cell)]
    return len(years) > len(filled) / 2


def _fault_in_text(text: str, is_age: bool) -> str | None:
    if len(text) > _MAX_TEXT:
        return f"The cell has more than {_MAX_TEXT:,} characters."
    if _HOLDS_A_DATE.search(fold(text)):
        return "The text seems to hold a date, which cannot be shifted there. Give dates a column of their own."
    if is_age and any(int(number) > _OLDEST for number in re.findall("[0-9]+", text)):
        return "The text holds an age over 89. Keep the column as a number, or write 90+."
    return None

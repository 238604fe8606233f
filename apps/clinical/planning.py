"""What applying a table would do. The preview shows this plan and `storing` carries it out, so the two agree."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from apps.clinical import joining, vocabulary
from apps.clinical.cells import Reading, rows_in_words
from apps.clinical.dates import only_years_are_kept
from apps.clinical.models import Column
from apps.clinical.vocabulary import Role
from apps.common.errors import Refused
from egmlab import tables
from egmlab.anonymization import fold
from egmlab.tables import ColumnType, TableError

MAX_COLUMNS = 1000  # of an organization
_MAX_NAME = 100
_WORDS = {ColumnType.CATEGORY.value, ColumnType.TEXT.value}


@dataclass(frozen=True)
class Problem:
    message: str
    field: str  # the choice that would settle it
    column: int | None = None


@dataclass
class ColumnPlan:
    source: tables.Column
    name: str  # to be stored under
    type: ColumnType  # to be read as
    role: Role
    stored: Column | None  # the one that it adds to
    accepted: bool = False
    values: dict[int, Any] = field(default_factory=dict)

    @property
    def identifier(self) -> tables.Identifier | None:
        """Ages such as "90+" look like free text, but only numbers will be taken from them."""
        return None if self.role is Role.AGE else self.source.identifier

    @property
    def unit(self) -> str:
        return self.source.unit[:20] if self.type is ColumnType.NUMBER else ""


class Plan:
    """`columns` are those to accept, each a dict of `number` and perhaps `name`, `type` and `role`. Without them, all
    are accepted that do not look like identifiers."""

    def __init__(
        self,
        table: tables.Table,
        *,
        identifier_column: int | None = None,
        date_column: int | None = None,
        columns: Sequence[dict[str, Any]] | None = None,
        date_order: tables.DateOrder | None = None,
        decimal: tables.DecimalMark | None = None,
        skip_unreadable: bool = False,
    ) -> None:
        self.table = table
        self.problems: list[Problem] = []
        self.warnings = list(table.warnings)
        self.years_only = only_years_are_kept()
        self.matches: dict[int, joining.Match] = {}
        self.rows_without_patient: list[int] = list(table.rows)
        self.rows_without_procedure: list[int] = []
        self.identifiers = self._column(identifier_column, "identifier_column") or joining.likeliest_identifier(table)
        self.dates = self._column(date_column, "date_column")
        self._stored = {column.key: column for column in Column.objects.all()}
        chosen = None if columns is None else {self._column(each["number"], "columns"): each for each in columns}
        self.columns = [self._planned(column, chosen) for column in table.columns]
        if self.identifiers is None:
            self.problems.append(Problem("Say which column holds the hospital's identifier.", "identifier_column"))
            return
        self._join(self.identifiers, date_order, decimal)
        days = joining.reference_days(self.matches) if any(c.role is Role.BIRTH_DATE for c in self.accepted) else {}
        reading = Reading(
            self.matches, self.identifiers, days, date_order, decimal, skip_unreadable, self.warnings.append
        )
        for column in self.accepted:
            with self._noting("columns", column.source.number):
                self._check_against_others(column)
                column.values = reading.kept(column.source, column.type, column.role)
                self._check_repeated_rows(column)
        if not self.accepted:
            self.problems.append(Problem("Accept at least one column.", "columns"))
        if len(self._stored) + sum(column.stored is None for column in self.accepted) > MAX_COLUMNS:
            self.problems.append(Problem(f"An organization may keep at most {MAX_COLUMNS:,} columns.", "columns"))

    @property
    def accepted(self) -> list[ColumnPlan]:
        return [column for column in self.columns if column.accepted]

    def stored_type(self, column: ColumnPlan) -> str:
        if column.role is Role.BIRTH_DATE:
            return Column.Type.NUMBER
        is_years = self.years_only or (column.stored and column.stored.type == Column.Type.YEAR)
        return Column.Type.YEAR if column.type is ColumnType.DATE and is_years else column.type.value

    def _column(self, number: int | None, choice: str) -> tables.Column | None:
        found = next((column for column in self.table.columns if column.number == number), None)
        if number is not None and found is None:
            raise Refused(f"The table has no column {number}.", field=choice)
        return found

    def _planned(self, source: tables.Column, chosen: dict[Any, dict[str, Any]] | None) -> ColumnPlan:
        choice = (chosen or {}).get(source, {})
        role = Role(choice.get("role") or vocabulary.role_of(source))
        name = choice.get("name") or ("Age from birth date" if role is Role.BIRTH_DATE else source.name[:_MAX_NAME])
        stored = self._stored.get(fold(name))
        # A few rows may not show a column's type as the earlier table did.
        usual = ColumnType.NUMBER if role is Role.AGE else source.type
        if stored and usual is not ColumnType.DATE and stored.value_field != "date" and stored.type != Column.Type.YEAR:
            usual = ColumnType(stored.type)
        planned = ColumnPlan(source, name, ColumnType(choice.get("type") or usual), role, stored)
        by_default = planned.identifier is None and source is not self.identifiers and any(source.cells)
        planned.accepted = by_default if chosen is None else source in chosen
        return planned

    def _join(
        self, identifiers: tables.Column, order: tables.DateOrder | None, decimal: tables.DecimalMark | None
    ) -> None:
        self.matches = of_patients = joining.by_patient(identifiers)
        self.rows_without_patient = [row for row in self.table.rows if row not in of_patients]
        if not of_patients:
            message = "No row matches a patient. Upload the procedures first, each with its patient's identifier."
            self.problems.append(Problem(message, "identifier_column"))
        elif self.dates:
            self.matches = {}
            with self._noting("date_column", self.dates.number):
                moments = self.dates.parse(ColumnType.DATE, date_order=order, skip_unreadable=True).dropna()
                days = {row: moment.date() for row, moment in zip(moments.index, moments, strict=True)}
                self.matches = joining.by_procedure(of_patients, days)
                self.rows_without_procedure = [row for row in of_patients if row not in self.matches]
                if not self.matches:
                    raise TableError("No date is that of a procedure of its patient.", column=self.dates.number)

    def _check_against_others(self, column: ColumnPlan) -> None:
        number, stored = column.source.number, column.stored
        for other in self.accepted:
            if other.source.number >= number:
                break
            if fold(other.name) == fold(column.name):
                raise TableError(f"It has the name of column {other.source.number}. Rename one.", column=number)
            roles = {Role.AGE if each.role is Role.BIRTH_DATE else each.role for each in (column, other)}
            if len(roles) == 1 and Role.NONE not in roles:
                cause = f"Column {other.source.number} gives the patient's {roles.pop()} too. Let only one fill it."
                raise TableError(cause, column=number)
        if stored and len(types := {stored.type, self.stored_type(column)}) > 1 and types != _WORDS:
            raise TableError(f"A column of this name is here, of the type {stored.type}. Rename it.", column=number)
        if stored and stored.unit and column.unit and fold(stored.unit) != fold(column.unit):
            raise TableError("A column of this name is here, in another unit. Rename it.", column=number)

    def _check_repeated_rows(self, column: ColumnPlan) -> None:
        first_rows: dict[joining.Match, int] = {}
        for row, value in column.values.items():
            first = first_rows.setdefault(self.matches[row], row)
            if column.values[first] != value:
                whose = "procedure" if self.dates else "patient"
                advice = "" if self.dates else " If each row is a procedure, say which column holds its date."
                cause = f"One {whose} has different values in {rows_in_words([first, row])}.{advice}"
                raise TableError(cause, column=column.source.number, needs=("date_column",))

    @contextmanager
    def _noting(self, choice: str, column: int) -> Iterator[None]:
        try:
            yield
        except TableError as error:
            self.problems.append(Problem(str(error), error.needs[0] if error.needs else choice, column))

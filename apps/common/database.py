"""Many rows at a time, between DataFrames and PostgreSQL."""

import io
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any
from uuid import UUID

import pandas as pd
from django.db import connection
from django.db.models import Model, QuerySet
from django.db.models.expressions import RawSQL

_ROWS_A_STATEMENT = 5000


def insert_frame(model: type[Model], frame: pd.DataFrame, *, on_conflict: str = "") -> None:
    """Insert rows whose columns are named as in the table; NaN becomes NULL.

    COPY is refused under row-level security, and `bulk_create` spends most of its time making objects.
    """
    quote = connection.ops.quote_name
    table, columns = quote(model._meta.db_table), ", ".join(map(quote, frame.columns))
    statement = (
        f"INSERT INTO {table} ({columns}) SELECT {columns} FROM json_populate_recordset(NULL::{table}, %s) "
        f"{on_conflict}"
    )
    with connection.cursor() as cursor:
        for first in range(0, len(frame), _ROWS_A_STATEMENT):
            part = frame.iloc[first : first + _ROWS_A_STATEMENT]
            rows = [
                dict(zip(frame.columns, row, strict=True))
                for row in zip(*(_known(part[name]) for name in part), strict=True)
            ]
            cursor.execute(statement, [json.dumps(rows, default=_as_text)])


def _known(column: pd.Series) -> list[Any]:
    return [None if isinstance(value, float) and not math.isfinite(value) else value for value in column.tolist()]


def _as_text(value: Any) -> str:
    return f"\\x{value.hex()}" if isinstance(value, bytes) else str(value)


def read_frame(queryset: QuerySet[Any], columns: Mapping[str, tuple[str, str]]) -> pd.DataFrame:
    """A query's rows, without an object for each. `columns` maps each name to its lookup and its dtype."""
    query, parameters = queryset.values_list(*(lookup for lookup, _ in columns.values())).query.sql_with_params()
    text = io.BytesIO()
    with connection.cursor() as cursor, cursor.copy(f"COPY ({query}) TO STDOUT (FORMAT csv)", parameters) as copy:
        for block in copy:
            text.write(block)
    text.seek(0)
    return pd.read_csv(
        text,
        names=list(columns),
        dtype={name: dtype for name, (_, dtype) in columns.items()},
        true_values=["t"],
        false_values=["f"],
        keep_default_na=False,
        na_values=[""],
        skip_blank_lines=False,
    )


def ids_of(rows: QuerySet[Any] | Iterable[UUID | str]) -> QuerySet[Any] | RawSQL:
    """For an `__in` lookup, from a queryset or from ids."""
    return rows.values("id") if isinstance(rows, QuerySet) else among(rows)


def among(ids: Iterable[UUID | str]) -> RawSQL:
    """For an `__in` lookup with any number of ids, as one parameter."""
    return RawSQL("SELECT unnest(%s::uuid[])", [array_of(ids)])


def array_of(values: Iterable[UUID | str | float | None]) -> str:
    """Ids or numbers, as PostgreSQL spells an array."""
    return "{" + ",".join("NULL" if value is None else str(value) for value in values) + "}"


def lock(name: str, *, shared: bool = False) -> None:
    """Wait until no other transaction holds `name`, and hold it until this one ends. Many can share it."""
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT pg_advisory_xact_lock{'_shared' if shared else ''}(hashtextextended(%s, 0))", [name])

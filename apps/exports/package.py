"""An export's file, filled a procedure at a time, so that memory does not grow with the cohort."""

import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from apps.common.errors import TooLarge
from apps.exports.dictionary import DTYPES, TABLES, Columns
from apps.exports.models import Format
from egmlab import tables

MAX_XLSX_ROWS = 100_000  # a workbook is made in memory
TOO_MANY_ROWS = f"A workbook is limited to {MAX_XLSX_ROWS:,} rows, and this has more. Choose CSV or Parquet."


class Package:
    """A workbook, or a zip. Beside signals and maps, its tables are CSV."""

    def __init__(self, folder: Path, format: str, stack: ExitStack) -> None:
        self.path = folder / "package"
        self.notes: list[str] = []
        self.simulated = False
        self._folder, self._format, self._stack = folder, format, stack
        self._described: dict[str, Columns] = defaultdict(dict)
        self._sheets: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._parquet: dict[str, Any] = {}
        if format != Format.XLSX:
            self._zip = stack.enter_context(zipfile.ZipFile(self.path, "w", zipfile.ZIP_DEFLATED, compresslevel=1))

    def add(self, table: str, rows: pd.DataFrame) -> None:
        """More rows of one of the dictionary's tables."""
        if rows.empty:
            return
        columns = TABLES[table]
        self.describe(table, columns)
        rows = rows[list(columns)].astype({name: DTYPES[column.type] for name, column in columns.items()})
        self.simulated |= "simulated" in rows and bool(rows["simulated"].any())
        self._append(table, rows)

    def describe(self, table: str, columns: Columns) -> None:
        self._described[table] |= columns

    def holds(self, table: str) -> bool:
        return table in self._described

    @contextmanager
    def files(self, under: str) -> Iterator[Path]:
        """A folder. What is written there goes into the zip."""
        with TemporaryDirectory(dir=self._folder) as folder:
            yield Path(folder)
            for path in sorted(Path(folder).iterdir()):
                self._zip.write(path, f"{under}/{path.name}")

    def finish(self) -> None:
        entries = [
            (table, name, column.type, column.unit or None, column.meaning)
            for table, columns in self._described.items()
            for name, column in columns.items()
        ]
        self._append("dictionary", pd.DataFrame(entries, columns=["table", "column", "type", "unit", "meaning"]))
        if self._format == Format.XLSX:
            sheets = {name: pd.concat(parts) for name, parts in self._sheets.items()}
            self.path.write_bytes(tables.write_workbook(sheets))
            return
        for writer in self._parquet.values():
            writer.close()
        for path in sorted(self._folder.glob("*.*")):
            self._zip.write(path, path.name)
        self._zip.close()

    def _append(self, table: str, rows: pd.DataFrame) -> None:
        if self._format == Format.XLSX:
            self._sheets[table].append(rows)
            if sum(len(part) for parts in self._sheets.values() for part in parts) > MAX_XLSX_ROWS:
                raise TooLarge(TOO_MANY_ROWS)
        elif self._format == Format.PARQUET:
            self._append_parquet(table, rows)
        else:
            header = tables.write_csv(rows.iloc[:0])
            with (self._folder / f"{table}.csv").open("ab") as file:
                file.write(tables.write_csv(rows)[len(header) if file.tell() else 0 :])

    def _append_parquet(self, table: str, rows: pd.DataFrame) -> None:
        import pyarrow
        from pyarrow import parquet

        block = pyarrow.Table.from_pandas(rows, preserve_index=False)
        if table not in self._parquet:
            writer = parquet.ParquetWriter(self._folder / f"{table}.parquet", block.schema)
            self._parquet[table] = self._stack.enter_context(writer)
        self._parquet[table].write_table(block)

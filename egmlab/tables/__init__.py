"""Tables as people save them (CSV, TSV, text, XLSX), in and out."""

from egmlab.tables._column import Column, ColumnType
from egmlab.tables._dates import DateOrder
from egmlab.tables._errors import TableError
from egmlab.tables._identifiers import Identifier
from egmlab.tables._limits import MAX_BYTES
from egmlab.tables._numbers import DecimalMark
from egmlab.tables._table import Table, read
from egmlab.tables._write import write_csv, write_workbook, write_xlsx

__all__ = [
    "MAX_BYTES",
    "Column",
    "ColumnType",
    "DateOrder",
    "DecimalMark",
    "Identifier",
    "Table",
    "TableError",
    "read",
    "write_csv",
    "write_workbook",
    "write_xlsx",
]

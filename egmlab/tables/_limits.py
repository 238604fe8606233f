from collections.abc import Iterable, Iterator

from egmlab.tables._cells import Row
from egmlab.tables._errors import TableError

MAX_BYTES = 50_000_000
MAX_ROWS = 1_048_576  # a spreadsheet's own limit
MAX_COLUMNS = 2_000
MAX_CELLS = 5_000_000
MAX_XLSX_BYTES = 200_000_000  # unpacked
MAX_XLSX_STYLE_BYTES = 20_000_000  # styles and the like are parsed whole
MAX_XLSX_EXPANSION = 200
MAX_XLSX_PARTS = 2_000


def limited(rows: Iterable[list[str]]) -> Iterator[Row]:
    """The rows that hold anything, numbered from 1, up to the limits."""
    cells_seen = kept = widest = 0
    for number, cells in enumerate(rows, 1):
        if number > MAX_ROWS:
            raise TableError(f"The table has more than {MAX_ROWS:,} rows. Split it.")
        cells_seen += len(cells)
        if any(cells):
            if any(cells[MAX_COLUMNS:]):
                raise TableError(f"The table has more than {MAX_COLUMNS:,} columns.", row=number)
            row = Row(number, cells[:MAX_COLUMNS])
            kept += 1
            if len(cells) > widest:
                widest = max(widest, row.extent)
            yield row
        # Empty cells cost time to read, and short rows are padded later.
        if kept * widest > MAX_CELLS or cells_seen > 4 * MAX_CELLS:
            raise TableError(f"The table has more than {MAX_CELLS:,} cells. Split it.")

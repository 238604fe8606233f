"""Where the table lies among titles, remarks, units and totals."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

from egmlab.tables import _dates, _numbers
from egmlab.tables._cells import Row, fold, is_missing
from egmlab.tables._errors import TableError

_LOOK_AHEAD = 100
_TOTALS = {
    *("total", "totals", "grand total", "sum", "summe", "gesamt", "somme", "totale", "totaal", "suma", "summa"),
    *("totalt", "razem"),
}


def find_header(rows: Sequence[Row]) -> Row:
    head = rows[:_LOOK_AHEAD]
    widths = Counter(len(row.filled) for row in head[len(head) // 2 :])
    typical = max(widths, key=lambda width: (widths[width], width))
    candidates = [
        row
        for row, following in itertools.zip_longest(head, head[1:])
        if not _is_remark(row, following) and (2 * len(row.filled) > typical or _lacks_only_first(row, typical))
    ] or list(head)
    header = candidates[0]
    width = len(header.filled)
    for row in candidates[1:10]:
        if len(row.filled) > width:  # the first row that is wider may be the true header, under a title or groups
            is_sparse = width == 1 or width < header.extent or any(map(_is_value, header.filled))
            below = [each for each in head if each.number > row.number]
            if (
                not any(map(_is_value, row.filled))
                and (is_sparse or _value_columns(below))
                and not _lacks_only_first(header, len(row.filled))
            ):
                header = row
            break
    _refuse_values(header, [row for row in head if row.number > header.number])
    return header


def units_in(row: Row, below: Sequence[Row]) -> list[str] | None:
    """The units, if the row holds nothing else."""
    units = ["" if is_missing(cell) else cell.strip("()[]") for cell in row.cells]
    stated = {index for index, unit in enumerate(units) if unit}
    values = _value_columns(below[:_LOOK_AHEAD])
    known = {index for index in stated if _numbers.is_unit(units[index])}
    if stated and stated <= values and not any(map(_is_value, row.filled)) and known:
        return [unit if index in known else "" for index, unit in enumerate(units)]
    # Bare hyphens stand for "no unit" where the first column, which names the row, is empty too.
    return units if not stated and "-" in row.cells and not row.cells[0] and set(row.filled) == {"-"} else None


def is_total(row: Row, above: Sequence[Row]) -> bool:
    """Whether the row is called a total, and holds the sum of a column."""
    if fold(row.filled[0]).rstrip(":") not in _TOTALS:
        return False
    for (index, cell), mark in itertools.product(enumerate(row.cells), _numbers.MARKS):
        total = _numbers.number(cell)
        if total and (value := total.value(mark)) is not None:
            parts = (_numbers.number(each.cells[index]) for each in above if index < len(each.cells))
            if math.isclose(value, sum(part.value(mark) or 0 for part in parts if part), rel_tol=1e-3, abs_tol=1e-6):
                return True
    return False


def _is_value(cell: str) -> bool:
    return _numbers.is_number(cell) or bool(_dates.readings(cell))


def _value_columns(rows: Sequence[Row]) -> set[int]:
    columns = itertools.zip_longest(*(row.cells for row in rows[:20]), fillvalue="")
    present = ([cell for cell in cells if not is_missing(cell)] for cells in columns)
    return {index for index, cells in enumerate(present) if sum(map(_is_value, cells)) > len(cells) / 2}


def _lacks_only_first(row: Row, width: int) -> bool:
    """As pandas and R leave the column of row names."""
    return not row.cells[0] and len(row.filled) == width - 1 and row.extent == width


def _is_remark(row: Row, following: Row | None) -> bool:
    first, width = row.filled[0], len(row.filled)
    if following is None:
        return False
    if first.startswith("# "):
        return ":" in first or "=" in first or width != len(following.filled)
    if first.endswith(":") and width <= 2 and not row.filled[-1].endswith(":"):
        return True
    return width == 1 and following.number > row.number + 1 and not any(map(_is_value, following.filled))


def _refuse_values(header: Row, below: Sequence[Row]) -> None:
    """A patient's row must not become the names of the columns."""
    cells = [header.cells[index] for index in sorted(_value_columns(below)) if index < len(header.cells)]
    cells = [cell for cell in cells if not is_missing(cell)]
    counts_up = len(cells) > 1 and all(
        (one + other).isdecimal() and len(one + other) <= 8 and int(other) == int(one) + 1
        for one, other in itertools.pairwise(cells)
    )
    if cells and all(map(_is_value, cells)) and not counts_up:
        raise TableError(
            "This row holds values where the names of the columns should be. Add a header, or say which row it is.",
            row=header.number,
            needs=("header_row",),
        )

"""Which bipoles of a catheter are neighbours."""

from collections.abc import Sequence
from numbers import Integral
from typing import NamedTuple

from egmlab.recording import Layout

MAX_BIPOLES = 256

# Splines, and bipoles on each. Slots count along the first spline, then along the second, and so on.
_SPLINES = {Layout.PENTARAY: (5, 2), Layout.OCTARAY: (8, 5), Layout.GRID: (4, 3)}


class Path(NamedTuple):
    """Bipoles that are neighbours in turn: their rows, with None where the site lacks one."""

    rows: list[int | None]
    closed: bool
    is_pentaray: bool = False


def paths(layout: Layout | str | None, slots: Sequence[int] | None, n_rows: int) -> list[Path]:
    """The lines and rings along which a run of bipoles can lie."""
    if n_rows > MAX_BIPOLES:
        raise ValueError(f"signals has {n_rows} rows; a site has at most {MAX_BIPOLES}. Is it bipoles x samples?")
    row_at = _rows_by_slot(range(n_rows) if slots is None else slots, n_rows)
    size = max(row_at, default=-1) + 1
    if layout is None:
        layout = Layout.PENTARAY if size == 10 else Layout.LINEAR
    if layout not in tuple(Layout):
        raise ValueError(f"layout must be one of {', '.join(Layout)}, not {layout!r}.")
    layout = Layout(layout)
    if layout in _SPLINES:
        splines, each = _SPLINES[layout]
        if size > splines * each:
            raise ValueError(f"The {layout} layout has {splines * each} bipoles, but this site needs {size}.")
        size = splines * each
    rows = [row_at.get(slot) for slot in range(size)]
    if layout not in (Layout.OCTARAY, Layout.GRID):
        return [Path(rows, closed=layout is not Layout.LINEAR, is_pentaray=layout is Layout.PENTARAY)]
    along = [Path(rows[start : start + each], closed=False) for start in range(0, size, each)]
    return along + [Path(rows[place::each], closed=layout is Layout.OCTARAY) for place in range(each)]


def _rows_by_slot(slots: Sequence[int], n_rows: int) -> dict[int, int]:
    try:
        places = list(slots)
    except TypeError:
        raise ValueError(f"slots must be a sequence with a number for each row, not {slots!r}.") from None
    if len(places) != n_rows:
        raise ValueError(f"slots has {len(places)} entries, but signals has {n_rows} rows.")
    if not all(isinstance(slot, Integral) and 0 <= slot < MAX_BIPOLES for slot in places):
        raise ValueError(f"Each of slots must be a whole number from 0 to {MAX_BIPOLES - 1}.")
    if len(set(places)) != n_rows:
        raise ValueError("slots gives two rows the same place.")
    return {int(slot): row for row, slot in enumerate(places)}

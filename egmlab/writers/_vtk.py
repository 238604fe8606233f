"""VTK's legacy format. It is binary, since its text form has no NaN."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from egmlab.writers._text import ascii_line

_VERTEX, _TRIANGLE = 1, 5
_TITLE_LENGTH = 255


def write_vtk(
    path: str | os.PathLike[str],
    positions: ArrayLike,
    *,
    triangles: ArrayLike | None = None,
    values: Mapping[str, ArrayLike] | None = None,
    title: str = "EGMlab",
) -> None:
    """A surface or, without triangles, a cloud of points. Each of `values` has a number for each position."""
    places = np.asarray(positions, dtype=">f8")
    if places.ndim != 2 or places.shape[1] != 3 or not np.isfinite(places).all():
        raise ValueError("Positions must be rows of x, y and z, with none missing.")
    cells = np.arange(len(places))[:, None] if triangles is None else np.asarray(triangles).reshape(-1, 3)
    if not ((cells >= 0) & (cells < len(places))).all():
        raise ValueError("A triangle names a vertex that does not exist.")
    arrays = {name: np.asarray(numbers, dtype=">f8") for name, numbers in (values or {}).items()}
    for name, numbers in arrays.items():
        if not re.fullmatch(r"\w+", name, re.ASCII):
            raise ValueError("An array's name may hold only letters, digits and underscores.")
        if numbers.shape != (len(places),):
            raise ValueError(f"{name} must have one number for each of the {len(places)} positions.")
    counted = np.column_stack([np.full(len(cells), cells.shape[1]), cells]).astype(">i4")
    types = np.full(len(cells), _VERTEX if triangles is None else _TRIANGLE, ">i4")
    parts = [
        "# vtk DataFile Version 4.2",
        ascii_line(title)[:_TITLE_LENGTH],
        "BINARY",
        "DATASET UNSTRUCTURED_GRID",
        *(f"POINTS {len(places)} double", places),
        *(f"CELLS {len(cells)} {counted.size}", counted),
        *(f"CELL_TYPES {len(cells)}", types),
    ]
    if arrays:
        parts += [f"POINT_DATA {len(places)}", f"FIELD values {len(arrays)}"]
    for name, numbers in arrays.items():
        parts += [f"{name} 1 {len(places)} double", numbers]
    with Path(path).open("wb") as file:
        for part in parts:
            file.write((part.tobytes() if isinstance(part, np.ndarray) else str(part).encode()) + b"\n")

"""Labels of any type as class numbers."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Labels = Iterable[Hashable]


def encode(rows: Iterable[Labels], *, ragged: bool = False) -> tuple[NDArray[np.intp], list[Hashable]]:
    """The rows with each label's place among the sorted classes (-1 for None or NaN), and the classes."""
    lists = [list(row) for row in rows]
    lengths = np.array([len(row) for row in lists], dtype=int)
    if not ragged and len(set(lengths)) > 1:
        raise ValueError("Both must have one label, or None, for each item.")
    flat = pd.Series([label for row in lists for label in row], dtype=object)
    numbers, classes = pd.factorize(flat, sort=True)
    codes = np.full((len(lists), lengths.max(initial=0)), -1, dtype=np.intp)
    codes[np.arange(codes.shape[1]) < lengths[:, None]] = numbers
    return codes, list(classes)

"""From a table of markers to points."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from egmlab.clustering._published import NO_INTERVAL

CARTO_FEATURES = ("icl", "aci_ms", "sci_ms")


def feature_values(table: Any, features: Sequence[str] = CARTO_FEATURES) -> NDArray[np.float64]:
    """Rows x features, from a DataFrame or a mapping of columns.

    An electrogram with no interval (ICL 0) stands at an ICL of 1 and an ACI and SCI of 110 ms, as in the paper.
    """
    if isinstance(features, str) or not len(features) or len(set(features)) < len(features):
        raise ValueError("The features must be a list of one or more different columns.")
    if missing := [name for name in features if name not in table]:
        raise ValueError(f"The table has no column {', '.join(missing)}.")
    values = np.column_stack([np.asarray(table[name], dtype=np.float64) for name in features])
    if "icl" in table:
        no_interval = np.asarray(table["icl"], dtype=np.float64) == 0
        for name, stand_in in zip(CARTO_FEATURES, NO_INTERVAL, strict=True):
            if name in features:
                values[no_interval, features.index(name)] = stand_in
    return values


def scaled(values: NDArray[np.float64], low: NDArray[np.float64], high: NDArray[np.float64]) -> NDArray[np.float64]:
    return (values - low) / np.where(high > low, high - low, 1.0)


def nearest(points: NDArray[np.float64], centres: NDArray[np.float64]) -> NDArray[np.intp]:
    from scipy.spatial.distance import cdist

    return cdist(points, centres, "sqeuclidean").argmin(axis=1)


def check_whole(**limits: tuple[Any, int, int]) -> None:
    """Each is a value, its least and its most."""
    for name, (value, low, high) in limits.items():
        if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
            raise ValueError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")

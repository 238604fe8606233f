"""The five published classes."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

CLASS_NAMES: Mapping[int, str] = MappingProxyType(
    {
        1: "Organized",
        2: "Organized, faster",
        3: "Intermittently fractionated",
        4: "Fractionated bursts",
        5: "Continuous activity",
    }
)

# The paper gives its centres scaled to 0..1; these are the ends of that scale.
_SCALE_MIN = np.array([1.0, 50.0, 50.0])
_SCALE_RANGE = np.array([32.0, 60.0, 60.0])
_SCALED_CENTRES = np.array(
    [[0.006, 0.976, 0.970], [0.079, 0.607, 0.420], [0.067, 0.207, 0.084], [0.193, 0.493, 0.094], [0.458, 0.424, 0.035]]
)
NO_INTERVAL = (1.0, 110.0, 110.0)

# A row for each class from 1 to 5: ICL, ACI in ms, SCI in ms.
PUBLISHED_CENTRES = _SCALE_MIN + _SCALED_CENTRES * _SCALE_RANGE
PUBLISHED_CENTRES.flags.writeable = False


def published_class(icl: ArrayLike, aci_ms: ArrayLike, sci_ms: ArrayLike) -> Any:
    """The nearest published class, 1 to 5: an int for single values, else an array of them.

    An electrogram with no interval (ICL 0) is in class 1. So would a silent channel be: class only signals whose
    quality is "ok". One that was not measured (ICL is NaN) gets 0, which is no class.
    """
    points, _ = as_points(icl, aci_ms, sci_ms)
    classes = np.where(np.isfinite(points).all(axis=-1), distances(points).argmin(axis=-1) + 1, 0)
    return classes if classes.ndim else int(classes)


def distances(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """The squared distance from each point to each published centre, on the paper's scale."""
    scaled = (points - _SCALE_MIN) / _SCALE_RANGE
    return np.stack([((scaled - centre) ** 2).sum(axis=-1) for centre in _SCALED_CENTRES], axis=-1)


def as_points(icl: ArrayLike, aci_ms: ArrayLike, sci_ms: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The three along a last axis, and which have no interval and so stand at the slow end of the scale."""
    try:
        points = np.stack([np.asarray(values, dtype=np.float64) for values in (icl, aci_ms, sci_ms)], axis=-1)
    except (TypeError, ValueError) as error:
        raise ValueError("icl, aci_ms and sci_ms must be numbers, as many of each.") from error
    if (points < 0).any():
        raise ValueError("icl, aci_ms and sci_ms cannot be negative.")
    no_interval = points[..., 0] == 0
    points[no_interval] = NO_INTERVAL
    return points, no_interval

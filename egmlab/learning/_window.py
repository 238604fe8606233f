"""What a model looks at, and the error for what cannot be done with it."""

import unicodedata
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from egmlab.recording import Layout

KINDS = ("site", "electrogram", "beat")

Array = NDArray[Any]
Arrays = dict[str, Array]

MAX_NAME = 200

_MAX_ROWS = 256
_MAX_VALUES = 4_000_000
_MAX_RATE_HZ = 100_000
_LARGEST_MV = 1e9  # no voltage: a stand-in for "missing"


class LearningError(ValueError):
    """A dataset, a recipe, a setting, a window or a model file cannot be used. The message says why."""


def is_name(text: object) -> bool:
    """What a dataset takes as a class, a model file must take too, or a model could be saved and never opened."""
    if not isinstance(text, str) or not 0 < len(text) <= MAX_NAME:
        return False
    return not any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text)


class Window:
    """One segment's samples: a channel, or channels x samples, in mV, NaN where missing.

    A site's rows are in catheter order, or `slots` gives each row's place, from 0. Without a `layout`, ten places are
    a PentaRay's ring and any other number a line. `features` holds named numbers that are known already; None is NaN.
    """

    __slots__ = ("features", "fs", "layout", "signals", "slots")

    def __init__(
        self,
        signals: ArrayLike,
        fs: float,
        *,
        layout: Layout | str | None = None,
        slots: Sequence[int] | None = None,
        features: Mapping[str, float | None] | None = None,
    ) -> None:
        if isinstance(fs, bool) or not isinstance(fs, Real) or not 0 < fs <= _MAX_RATE_HZ:
            raise LearningError(f"fs must be a sampling rate in Hz, above 0 and at most {_MAX_RATE_HZ:,}.")
        if layout and layout not in tuple(Layout):
            raise LearningError(f"layout must be one of {', '.join(Layout)}.")
        self.signals: NDArray[np.float32] = _as_signals(signals)
        self.fs: float = float(fs)
        self.layout: Layout | None = Layout(layout) if layout else None
        self.slots: tuple[int, ...] = _as_slots(slots, len(self.signals))
        self.features: dict[str, float] = _as_features(features or {})

    @property
    def seconds(self) -> float:
        return self.signals.shape[1] / self.fs


def _as_signals(signals: ArrayLike) -> NDArray[np.float32]:
    try:
        if np.iscomplexobj(signals):
            raise TypeError("complex")
        values = np.ma.filled(signals.astype(float), np.nan) if np.ma.isMaskedArray(signals) else signals
        with np.errstate(over="ignore"):
            array = np.array(values, dtype=np.float32, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise LearningError("signals must hold real numbers, in rows of equal length.") from error
    if array.ndim not in (1, 2) or not array.size:
        raise LearningError(f"signals must be one channel or channels x samples, not an array of shape {array.shape}.")
    array = np.atleast_2d(array)
    if len(array) > _MAX_ROWS:
        raise LearningError(f"signals has {len(array):,} rows; the limit is {_MAX_ROWS}. Is it channels x samples?")
    if array.size > _MAX_VALUES:
        raise LearningError(f"signals has {array.size:,} samples; the limit for one window is {_MAX_VALUES:,}.")
    array[~(np.abs(array) < _LARGEST_MV)] = np.nan
    return array


def _as_slots(slots: Sequence[int] | None, n_rows: int) -> tuple[int, ...]:
    try:
        places = tuple(range(n_rows) if slots is None else slots)
    except TypeError:
        places = ()
    whole = all(isinstance(slot, Integral) and 0 <= int(slot) < _MAX_ROWS for slot in places)
    if not whole or len(places) != n_rows or len(set(places)) != n_rows:
        raise LearningError(f"slots must give each of the {n_rows} rows a place of its own, from 0 to {_MAX_ROWS - 1}.")
    return tuple(int(slot) for slot in places)


def _as_features(features: Mapping[str, float | None]) -> dict[str, float]:
    try:
        numbers = {str(name): np.nan if value is None else float(value) for name, value in features.items()}
    except (AttributeError, TypeError, ValueError, OverflowError) as error:
        raise LearningError("features must map names to numbers.") from error
    return {name: value if abs(value) < 1e30 else np.nan for name, value in numbers.items()}

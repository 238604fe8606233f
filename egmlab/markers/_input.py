"""Checks of the arguments that every function shares, and the repair of missing samples."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Samples = NDArray[np.int64]

MIN_RATE_HZ = 200
MAX_RATE_HZ = 100_000
MAX_SAMPLES = 1_000_000  # entropy and recurrence compare every pair of samples
_LARGEST = 1e12  # no voltage: a stand-in for "missing", whose square could overflow


def as_rate(fs: float) -> float:
    if isinstance(fs, bool) or not isinstance(fs, Real) or not 0 < fs <= MAX_RATE_HZ:
        raise ValueError(f"fs must be a sampling rate in Hz, above 0 and at most {MAX_RATE_HZ:,}, not {fs!r}.")
    return float(fs)


def as_count(value: int, name: str, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= value <= most:
        raise ValueError(f"{name} must be a whole number from 1 to {most:,}, not {value!r}.")
    return int(value)


def as_positive(value: float, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < value < np.inf:
        raise ValueError(f"{name} must be a number above 0, not {value!r}.")
    return float(value)


def as_channels(signals: ArrayLike, name: str = "signals") -> Floats:
    """Channels x samples; one channel may come as a flat array."""
    try:
        if np.iscomplexobj(signals):
            raise TypeError("complex")
        array = np.ma.filled(signals.astype(float), np.nan) if isinstance(signals, np.ma.MaskedArray) else signals
        array = np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers, in rows of equal length.") from error
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must be one channel or channels x samples, not an array of shape {array.shape}.")
    array = np.atleast_2d(array)
    if array.shape[1] > MAX_SAMPLES:
        raise ValueError(f"{name} has {array.shape[1]:,} samples a channel; the limit is {MAX_SAMPLES:,}. Cut it up.")
    return np.ascontiguousarray(array)


def as_channel(signal: ArrayLike, name: str = "signal") -> Floats:
    channels = as_channels(signal, name)
    if len(channels) != 1:
        raise ValueError(f"{name} must be one channel, not an array of shape {channels.shape}.")
    return channels[0]


def as_surface(surface: ArrayLike, n_samples: int) -> Floats:
    leads = as_channels(surface, "surface")
    if leads.size and leads.shape[1] != n_samples:
        raise ValueError(f"surface has {leads.shape[1]} samples a lead, but signals has {n_samples} a channel.")
    return leads


def present(x: Floats) -> NDArray[np.bool_]:
    return np.abs(x) < _LARGEST


def bridged(x: Floats) -> Floats:
    """One channel with straight lines across its gaps; zeros if it has no sample."""
    known = present(x)
    if known.all():
        return x
    at = np.flatnonzero(known)
    return np.interp(np.arange(len(x)), at, x[at]) if len(at) else np.zeros(len(x))


def quantile(values: NDArray[Any], share: float) -> float:
    """`np.quantile`, without the overhead that would be most of its time here."""
    place = share * (len(values) - 1)
    below = int(place)
    ordered = values.copy()
    ordered.partition(below)
    if place == below:
        return float(ordered[below])
    return float(ordered[below] + (place - below) * (ordered[below + 1 :].min() - ordered[below]))

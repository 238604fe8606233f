"""Filters and running statistics at the working rate."""

from functools import cache

import numpy as np
from numba import njit

from egmlab.beats._leads import RATE, Array

_CACHED = 1024  # ticks that stay in the processor's nearest cache


def band(x: Array, low_hz: float, high_hz: float, reach_s: float = 0.125) -> Array:
    """One lead through a symmetric band-pass; a low-pass if `low_hz` is 0."""
    kernel = _sinc(high_hz, reach_s) - (_sinc(low_hz, reach_s) if low_hz else 0)
    return _convolved(x, kernel)


def smooth(x: Array, width_s: float) -> Array:
    """A weighted mean under a raised cosine, which is `width_s` wide at half its height."""
    return _convolved(x, _sinc(0.0, width_s))


def _convolved(x: Array, kernel: Array) -> Array:
    return _filtered(np.ascontiguousarray(x, np.float64), kernel)


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _filtered(x: Array, kernel: Array) -> Array:
    """By a symmetric kernel, with the ends held. For so short a one, NumPy's convolution takes ten times as long."""
    n, reach = len(x), len(kernel) // 2
    out = np.zeros(n)
    for start in range(0, n, _CACHED):
        part = out[start : start + _CACHED]
        if reach <= start <= n - reach - len(part):
            held = x[start - reach :]
        else:
            held = np.empty(len(part) + 2 * reach)
            for i in range(len(held)):
                held[i] = x[min(max(start + i - reach, 0), n - 1)]
        for i in range(len(part)):
            part[i] = kernel[reach] * held[reach + i]
        for k in range(0, reach, 2):  # four taps a pass, since a pass costs more than its arithmetic
            outer, inner = kernel[k], kernel[k + 1] * (k + 1 < reach)
            a, b, c, d = held[k:], held[k + 1 :], held[2 * reach - k - 1 :], held[2 * reach - k :]
            for i in range(len(part)):
                part[i] += outer * (a[i] + d[i]) + inner * (b[i] + c[i])
    return out


@njit(cache=True, nogil=True)
def stretched(values: Array, step: int, n: int) -> Array:
    """`n` ticks on straight lines through values that each stand in the middle of `step` ticks."""
    out = np.empty(n)
    out[: step // 2] = values[0]
    for block, value in enumerate(values):
        slope = (values[min(block + 1, len(values) - 1)] - value) / step
        part = out[block * step + step // 2 :][:step]
        for i in range(len(part)):
            part[i] = value + slope * i if i else value
    return out


@cache
def _sinc(cutoff_hz: float, reach_s: float) -> Array:
    reach = int(reach_s * RATE)
    time_s = np.arange(-reach, reach + 1) / RATE
    kernel = np.sinc(2 * cutoff_hz * time_s) * np.cos(np.pi / 2 * time_s / reach_s) ** 2
    return kernel / kernel.sum()


@njit(cache=True, nogil=True)
def running_quantile(x: Array, before: int, after: int, share: float) -> Array:
    """Of x[i - before : i + after + 1], for each i, leaving out NaN."""
    out = np.full(len(x), np.nan)
    width, count = before + after + 1, 0
    # In order, and filled up with infinity. Passes without a branch are faster than a search for the place.
    ordered, rest = np.full(width + 1, np.inf), np.full(width + 1, -np.inf)
    for i in range(-after, len(x)):
        coming = leaving = np.inf
        if i + after < len(x) and not np.isnan(x[i + after]):
            coming, count = x[i + after], count + 1
        if i > before and not np.isnan(x[i - before - 1]):
            leaving, count = x[i - before - 1], count - 1
        for k in range(width):
            here, following = ordered[k], ordered[k + 1]
            rest[k + 1] = following if here >= leaving else here
        for k in range(width):
            below, here = rest[k], rest[k + 1]
            lower = coming if coming < here else here
            ordered[k] = below if below > lower else lower
        if i >= 0 and count:
            place = share * (count - 1)
            k = int(place)
            out[i] = ordered[k] + (place - k) * (ordered[min(k + 1, count - 1)] - ordered[k])
    return out


def around(x: Array, reach: int, share: float = 0.5) -> Array:
    return running_quantile(np.ascontiguousarray(x, np.float64), reach, reach, share)


@njit(cache=True, nogil=True)
def cut(x: Array, centres: Array, first: int, stop: int) -> Array:
    """Beats x leads x ticks, from `first` to `stop` round centres that may lie between ticks."""
    out = np.empty((len(centres), len(x), stop - first), np.float32)
    last = x.shape[1] - 1
    for beat, centre in enumerate(centres):
        whole = int(np.floor(centre))
        u = centre - whole
        # Lagrange's cubic through four ticks.
        a, b = -u * (u - 1) * (u - 2) / 6, (u + 1) * (u - 1) * (u - 2) / 2
        c, d = -(u + 1) * u * (u - 2) / 2, (u + 1) * u * (u - 1) / 6
        for lead in range(len(x)):
            row = x[lead]
            for k in range(stop - first):
                i = whole + first + k
                if 1 <= i <= last - 2:
                    out[beat, lead, k] = a * row[i - 1] + b * row[i] + c * row[i + 1] + d * row[i + 2]
                else:
                    out[beat, lead, k] = row[min(max(i, 0), last)]
    return out

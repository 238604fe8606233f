"""R peaks. Each lead votes for QRS complexes as clearly as it shows them; the likeliest series of beats is chosen.

The constants were set on DS1, the paced records and svdb, whole, by their first lead, and with tall T waves added.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from egmlab.beats._filters import around, band, cut, smooth, stretched
from egmlab.beats._leads import RATE, Array, Piece

_BLOCK = 16  # ticks, over which a level is taken as steady
_REFRACTORY_S = 0.21


class _Pulses(NamedTuple):
    """The energy of the leads in one band, as a share of that of the beats nearby."""

    height: Array
    noise: Array
    clearest_lead: int


class _Candidates(NamedTuple):
    at: Array  # ticks
    height: Array  # in the band that T waves do not reach
    noise: Array
    broad: Array  # in the band of wide beats, which T waves share
    broad_noise: Array
    following: Array  # the tallest `broad` pulse where this beat's T wave would lie
    sharpness: Array


def find(piece: Piece) -> Array:
    """The peaks of the whole piece, margins included, in ticks."""
    if piece.x.shape[1] < RATE // 4 or not piece.present.any():
        return np.empty(0)
    found, lead = _candidates(piece)
    kept = _choose(found)
    return _summits_in(piece, lead, found.at[kept[_stand_out(piece, found, kept)]])


def _candidates(piece: Piece) -> tuple[_Candidates, int]:
    narrow, broad = _pulses(piece, 10, 28, 0.07), _pulses(piece, 4, 14, 0.09)
    h = narrow.height
    at = np.flatnonzero(_tops(h) > 0.03)
    later = np.minimum(at[:, None] + np.arange(22, 55), len(h) - 1)
    found = _Candidates(
        at,
        h[at],
        narrow.noise[at // _BLOCK],
        broad.height[at] + 1e-9,
        broad.noise[at // _BLOCK],
        _tops(broad.height)[later].max(axis=1),
        np.log(h[at] / (broad.height[at] + 1e-9)),
    )
    return found, narrow.clearest_lead


def _tops(x: Array) -> Array:
    """Its local maxima, and zero elsewhere."""
    return x * np.pad((x[:-2] < x[1:-1]) & (x[1:-1] >= x[2:]), 1)


def _pulses(piece: Piece, low_hz: float, high_hz: float, width_s: float) -> _Pulses:
    n = piece.x.shape[1]
    total, weights, clarity = np.zeros(n), np.zeros(n), np.zeros(len(piece.x))
    for row, (lead, present) in enumerate(zip(piece.x, piece.present, strict=True)):
        energy = np.sqrt(smooth(band(lead, low_hz, high_hz) ** 2, width_s))
        highest, means = _blocks(energy, present)
        tallest = around(highest, 7, 1.0)
        # What is left of a straight line is the error of rounding.
        if not (tallest > 1e-9 * np.abs(lead).max()).any():
            continue
        # The floor keeps a long pause from being amplified into beats.
        level = np.fmax(around(tallest, 48), 0.2 * np.nanmedian(tallest) + 1e-3 * np.nanmax(tallest))
        weight = np.nan_to_num((around(means, 6) / level + 0.04) ** -2)
        clarity[row] = weight.mean()
        _vote(total, weights, energy, stretched(level, _BLOCK, n), stretched(weight, _BLOCK, n), present)
    height = (total / (weights + 1e-12)) ** 2
    noise = around(_blocks(height, weights > 0)[1], 6, 0.4)
    return _Pulses(height, np.nan_to_num(noise), int(clarity.argmax()))


@njit(cache=True, nogil=True, error_model="numpy")
def _vote(total: Array, weights: Array, energy: Array, level: Array, weight: Array, present: Array) -> None:
    """A mean of roots, so that an artefact in one lead does not outvote the others."""
    for i in range(len(total)):
        share = weight[i] * present[i]
        total[i] += share * np.sqrt(energy[i] / level[i])
        weights[i] += share


@njit(cache=True, nogil=True)
def _blocks(x: Array, present: Array) -> Array:
    """Each block's greatest and mean; NaN unless it is whole. The last tick fills the last block."""
    out = np.full((2, -(-len(x) // _BLOCK)), np.nan)
    for block in range(out.shape[1]):
        highest, total, whole = -np.inf, 0.0, True
        for k in range(_BLOCK):
            i = min(block * _BLOCK + k, len(x) - 1)
            highest, total, whole = max(highest, x[i]), total + x[i], whole & present[i]
        if whole:
            out[0, block], out[1, block] = highest, total / _BLOCK
    return out


def _choose(found: _Candidates) -> Array:
    """First by height alone; then twice against the height and the rhythm of the beats chosen nearby."""
    time_s, none = found.at / RATE, np.zeros(len(found.at))
    shape = np.log(found.height), found.sharpness
    gain = np.minimum(np.log(found.height / np.hypot(0.35, 0.6 * found.noise)), 2.0)
    kept = _best_series(time_s, gain, none, *shape, none + 0.6, none)
    for _ in range(2):
        if len(kept) < 3:
            break
        usual, usual_broad, t_wave, rr_s = (
            np.interp(time_s, time_s[kept], around(values, 8, share))
            for values, share in (
                (found.height[kept], 0.6),
                (found.broad[kept], 0.6),
                (found.following[kept], 0.3),
                (np.diff(time_s[kept], prepend=np.nan), 0.5),
            )
        )
        gain = np.minimum(np.log(found.height / np.hypot(0.22 * usual, 1.25 * found.noise)), 1.0)
        gain += 0.05 * shape[0]
        bar = np.maximum.reduce([0.55 * usual_broad, 1.6 * t_wave, 2 * found.broad_noise])
        if_wide = np.minimum(np.log(found.broad / bar), 0.75) + 0.05 * shape[0]
        stiffness = 0.125 + 0.75 * np.minimum(found.noise / usual, 1)
        kept = _best_series(time_s, gain, np.maximum(if_wide - gain, 0), *shape, rr_s, stiffness)
    return kept


@njit(cache=True, nogil=True)
def _best_series(
    time_s: Array, gain: Array, wide_gain: Array, log_height: Array, sharpness: Array, rr_s: Array, stiffness: Array
) -> Array:
    """Dynamic programming: the candidates whose gains most exceed the costs of the intervals between them."""
    n = len(time_s)
    best, parent = np.empty(n), np.full(n, -1)
    far_best, far, first_near = 0.0, -1, 0
    for i in range(n):
        while time_s[i] - time_s[first_near] > max(2.2 * rr_s[i], 0.7):
            if best[first_near] > far_best:
                far_best, far = best[first_near], first_near
            first_near += 1
        top, parent[i] = far_best - 0.8 * stiffness[i] + wide_gain[i], far
        t_wave_s = 0.33 * np.sqrt(max(0.6, min(rr_s[i], 1.2)))
        for j in range(first_near, i):
            gap_s = time_s[i] - time_s[j]
            if gap_s < _REFRACTORY_S:
                break
            cost = stiffness[i] * min(abs(np.log(gap_s / rr_s[i])), 0.8 if gap_s > rr_s[i] else 2.0)
            # So close together, two unlike pulses are a beat and its P or T wave.
            close = min(1.0, max(0.0, 1 + (t_wave_s - gap_s) / 0.12))
            unlike = 0.5 * min(1.0, abs(log_height[j] - log_height[i]))
            unlike += min(1.0, max(0.0, sharpness[j] - sharpness[i] - 0.5))
            cost += close * unlike - (1 - close) * wide_gain[i]
            if best[j] - cost > top:
                top, parent[i] = best[j] - cost, j
        best[i] = top + gain[i]
    kept = np.zeros(n, np.bool_)
    i = int(np.argmax(best)) if n and best.max() > 0 else -1
    while i >= 0:
        kept[i] = True
        i = parent[i]
    return np.flatnonzero(kept)


def _stand_out(piece: Piece, found: _Candidates, kept: Array) -> Array:
    """False through a stretch of mere noise, whose pulses neither rise above it nor look like one another."""
    clear = around(found.height[kept] / (found.noise[kept] + 1e-9), 12) > 2.6
    if clear.all() or len(kept) < 3:
        return clear
    leads, at = np.array([band(lead, 2, 30, 0.25) for lead in piece.x]), found.at[kept].astype(float)
    waves = cut(leads, at, -32, 33)
    waves /= np.linalg.norm(waves, axis=2, keepdims=True) + 1e-30
    alike = np.full(len(kept), -1.0)
    for apart in (1, 2):
        alike[apart:] = np.maximum(alike[apart:], (waves[apart:] * waves[:-apart]).sum(axis=2).max(axis=1))
    return clear | (around(alike, 12) > 0.6)


def _summits_in(piece: Piece, lead: int, at: Array) -> Array:
    """Move each pulse to the tip of its complex: on the side where most tips lie, unless the other is twice as tall."""
    if not len(at):
        return np.empty(0)
    reach = 7
    x = piece.x[lead] - smooth(piece.x[lead], 0.15)
    waves = cut(x[None], at.astype(float), -reach - 1, reach + 2)[:, 0]
    up, down = waves[:, 1:-1].max(axis=1), -waves[:, 1:-1].min(axis=1)
    upright = 2 * up > down if np.median(up - down) > 0 else up > 2 * down
    waves[~upright] *= -1
    tip = 1 + waves[:, 1:-1].argmax(axis=1)
    left, middle, right = (waves[np.arange(len(at)), tip + step] for step in (-1, 0, 1))
    between = np.clip((right - left) / np.maximum(2 * (2 * middle - left - right), 1e-30), -0.5, 0.5)
    moved = np.where(piece.present[lead, at], at + tip - reach - 1 + between, at)
    return np.clip(moved, 0, piece.x.shape[1] - 1)

"""What the timer sees of a site: each bipole laid cycle upon cycle, against its own size and whatever its polarity."""

import math

import numpy as np
from numba import njit

from egmlab.dispersion._clock import Clock
from egmlab.dispersion._pulses import RATE_HZ
from egmlab.dispersion._site import Site
from egmlab.markers._filters import butterworth, zero_phase
from egmlab.markers._input import Floats

PHASES, CHANNELS = 48, 20
_FINE = 4 * PHASES  # about a millisecond apart in fibrillation
_NEAR_HZ = 80  # what lies above comes mostly from the muscle under the bipole
_POOL = np.maximum(4 - np.abs((np.arange(_FINE)[:, None] - 4 * np.arange(PHASES) + 4) % _FINE - 4), 0) / 16
_TINY = 1e-30


def folds(site: Site, clock: Clock, phases: np.ndarray) -> Floats:
    """Bipoles x phases x channels. `phases` says when in the cycle each train fires."""
    shares, size = np.angle(phases) / (2 * np.pi), np.abs(site.pulses).mean(axis=1) + _TINY
    grid = clock.at(np.arange(clock.cycles * _FINE) / _FINE).reshape(-1, _FINE)
    after = (np.arange(_FINE) / _FINE - shares[:, None] + 0.5) % 1 - 0.5
    slow, step = butterworth(4, 0, _NEAR_HZ, site.fs), site.fs / RATE_HZ
    by_clock, by_own = np.empty((2, 2, 4, len(phases), _FINE))
    near_shares, samples = np.empty(len(phases)), grid * step
    for row, train in enumerate(site.trains):
        whole = site.signals[row] * (1 / size[row])
        near = whole - zero_phase(slow, whole, 20)
        near_shares[row] = np.abs(near).sum() / len(near) + 0.01
        # Laid on its own activations, a bipole's wave is sharper than by the site's clock.
        own = step * train[:, None] + step * site.cycle * after[row] if phases[row] else samples
        for band, x in enumerate((whole, near * (1 / near_shares[row]))):
            by_clock[band, :, row], by_own[band, :, row] = _means(x, samples), _means(x, own)

    wave, near_wave = by_own[:, 0]
    cubes = wave * wave * wave
    # Turned so that its larger peak points up, whichever way round the bipole is wired.
    upright = wave * np.tanh(3 * cubes.sum(axis=1) / (np.abs(cubes).sum(axis=1) + 1e-9))[:, None]
    fine = (  # the offsets bring each channel's mean near zero
        *(by_clock[:, 1] - 1),
        *(by_own[:, 1] - 1),
        2 * by_clock[1, 2] - 1.7,
        *(2 * by_clock[:, 3] - 1.7),
        np.abs(by_clock[0, 0]) - 0.5,
        np.abs(wave) - 0.5,
        upright,
        wave * near_wave / (np.sqrt(np.abs(wave * near_wave)) + 0.5),
    )
    after = after[:, :: _FINE // PHASES]
    mark = np.abs(phases)[:, None] * np.exp(-((after / 0.05) ** 2))
    constants = (
        np.log(near_shares) + 1,
        np.log(np.clip(size / site.floors, 0.5, 20)),
        np.full(len(phases), math.log(site.cycle / 40)),
        np.arange(len(phases)) % 2 - 0.5,
    )
    channels = (
        np.array(fine) @ _POOL,
        _usual(site.pulses / size[:, None], np.ascontiguousarray(grid[:, :: _FINE // PHASES])),
        (mark, mark * after / 0.03),
        np.repeat(np.array(constants)[..., None], PHASES, axis=2),
    )
    return np.concatenate(channels).clip(-6, 6).transpose(1, 2, 0)


def _usual(pulses: Floats, grid: Floats) -> Floats:
    """Two quantiles over the cycles, which a far field hardly moves, and the mean of cycles made equal in size."""
    folded = np.empty((len(pulses), *grid.shape))
    for row, values in zip(pulses, folded, strict=True):
        _sample(row, grid.ravel(), values.ravel())
    low, high = np.sort(folded, axis=1)[:, [round(share * (len(grid) - 1)) for share in (0.25, 0.7)]].swapaxes(0, 1)
    return np.array([low, high, (folded / (np.abs(folded).mean(axis=2, keepdims=True) + 1e-3)).mean(axis=1)]) - 1


@njit(cache=True, nogil=True)
def _means(x: Floats, grid: Floats) -> Floats:
    """Over the cycles of `grid`: of the signal, its size, the root of that, and the root in the window's middle."""
    means, values = np.zeros((4, grid.shape[1])), np.empty(grid.shape[1])
    weights = np.exp(-(((2 * grid[:, grid.shape[1] // 2] / len(x) - 1) / 0.4) ** 2))
    weights /= weights.sum()
    for cycle, places in enumerate(grid):
        _sample(x, places, values)
        share, weight = 1 / len(grid), weights[cycle]
        for i in range(len(values)):
            root = math.sqrt(abs(values[i]))
            means[0, i] += share * values[i]
            means[1, i] += share * abs(values[i])
            means[2, i] += share * root
            means[3, i] += weight * root
    return means


@njit(cache=True, nogil=True)
def _sample(x: Floats, places: Floats, values: Floats) -> None:
    """As `np.interp`, but several times as fast, since evenly spaced samples need no search."""
    for i in range(min(len(places), len(values))):
        place = min(max(places[i], 0.0), len(x) - 1.0)
        before = min(int(place), len(x) - 2)
        values[i] = x[before] + (place - before) * (x[before + 1] - x[before])

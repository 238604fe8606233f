"""Training sites that follow no atrium or amplifier of ours, lest the timer take the simulator's habits for laws."""

import numpy as np
from scipy import fft

from egmlab.markers._input import Floats
from egmlab.simulation import Site

_SAMPLES = 2500
_TIME_MS = np.arange(_SAMPLES)
_HALF_WAVE = 45


def made_up(donor: Site, rng: np.random.Generator) -> tuple[Floats, list[Floats]]:
    """Ten bipoles at 1 kHz, and when the wave passes each, even a dead one; never, for one with a rhythm of its own."""
    cycle = rng.choice([rng.uniform(120, 220), rng.uniform(180, 380)])
    beats = _beats(cycle, rng.choice([0, 0.02, 0.1]), rng)
    noise, jitter = np.exp(rng.uniform(np.log(0.003), np.log(0.12))), rng.choice([0, 1, 4])
    doubled, dead = (rng.random(10) < rng.choice([0, 0.15, 0.35]) for _ in range(2))
    stray = ~dead & (rng.random(10) < rng.choice([0, 0, 0, 0.3]))
    far_field = _train(np.cumsum(rng.uniform(450, 1100, 5)) - 400, _burst(rng, slow=True)[None], rng)
    far_field *= rng.choice([0, rng.uniform(0, 1.5)])
    hum = rng.choice([0, 0.1]) * np.sin(2 * np.pi * rng.choice([50, 60]) * _TIME_MS / 1000)
    real, alike = rng.random() < 0.65, rng.random() < 0.4
    shared = _waves(donor, rng) if real else _burst(rng)[None]
    bipoles, times = np.empty((10, _SAMPLES)), []
    for row, share in enumerate(_shares(rng)):
        here = _beats(cycle * rng.uniform(0.75, 1.3), 0.15, rng) if stray[row] else beats + share * cycle
        here += jitter * rng.normal(size=len(here))
        waves = shared if alike else _waves(donor, rng) if real else _burst(rng)[None]
        x = _train(here, waves, rng)
        if doubled[row]:
            x += rng.uniform(0.4, 1.2) * _train(here + rng.uniform(0.15, 0.4) * cycle, waves, rng)
        hiss = np.convolve(rng.normal(size=_SAMPLES), np.ones(width := rng.integers(1, 6)) / width**0.5, "same")
        bipoles[row] = x * rng.lognormal(0, 0.5) * ~dead[row] + rng.uniform(0.3, 1) * (far_field + hum) + noise * hiss
        bipoles[row] *= not dead[row] or rng.random() < 0.7
        times.append(here[:0] if stray[row] else here)
    return bipoles, times


def recorded_otherwise(bipoles: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
    """A site at 1 kHz through other filters, which change its waves' shapes but not their times; and its new rate."""
    fs = rng.choice([250.0, 500.0, 1000.0], p=[0.05, 0.2, 0.75])
    hz, low, high = fft.rfftfreq(_SAMPLES, 1e-3), rng.uniform(1, 80), np.exp(rng.uniform(np.log(70), np.log(500)))
    response = hz / np.hypot(hz, low) / np.hypot(1, (hz / high) ** 2) * np.exp(2j * np.pi * rng.random((10, 1)))
    return fft.irfft(fft.rfft(bipoles) * response, round(_SAMPLES * fs / 1000)), fs


def _beats(cycle: float, variation: float, rng: np.random.Generator) -> Floats:
    return np.cumsum(cycle * (1 + variation * rng.normal(size=36).clip(-2, 2))) - rng.uniform(3, 4) * cycle


def _shares(rng: np.random.Generator) -> Floats:
    """At random, a smooth wave, or one run amid bipoles that fire together."""
    kind, length = rng.integers(4), rng.integers(3, 11)
    if kind == 0:
        return np.cumsum(rng.normal(0, rng.uniform(0, 0.3), 10)) % 1
    if kind == 1:
        return rng.uniform(0, 0.4) * np.cos(2 * np.pi * (np.arange(10) / 10 + rng.random()))
    span = min(rng.uniform(0, 1), 0.47 * (length - 1))
    rest = rng.choice([0, span, rng.uniform(0, span)]) + rng.choice([0, 0.1]) * rng.random(10 - length)
    return np.roll(rng.choice([-1, 1]) * np.r_[np.linspace(0, span, length), rest], rng.integers(10))


def _burst(rng: np.random.Generator, *, slow: bool = False) -> Floats:
    width, hz = (15, 25) if slow else (rng.uniform(2, 10), rng.uniform(25, 150))
    ms = np.arange(-_HALF_WAVE, _HALF_WAVE + 1)
    wave = np.exp(-((ms / width) ** 2) / 2) * np.sin(2 * np.pi * (hz * ms / 1000 + rng.random()))
    return wave / np.abs(wave).max()


def _waves(donor: Site, rng: np.random.Generator) -> Floats:
    """The activations of one of the donor's bipoles, often slowed, as under larger electrodes."""
    wanted = rng.choice(["normal", "abnormal"], p=[0.7, 0.3])
    rows = [row for row, name in enumerate(donor.classes) if name == wanted]
    row = rng.choice(rows or 10)
    centres = np.rint(donor.activations_ms[row]).astype(int)[1:-1]
    if not rows or not len(centres):
        return _burst(rng)[None]
    offsets = np.arange(-_HALF_WAVE, _HALF_WAVE + 1)
    times = centres[:, None] + offsets / rng.choice([1, rng.uniform(1, 2)])
    waves = np.interp(times, _TIME_MS, donor.bipoles[row]) * np.minimum(1, (_HALF_WAVE - np.abs(offsets)) / 15)
    return waves / (np.median(np.abs(waves).max(axis=1)) + 1e-9)


def _train(times_ms: Floats, waves: Floats, rng: np.random.Generator) -> Floats:
    offsets = np.arange(-_HALF_WAVE, _HALF_WAVE + 1)
    x = np.zeros(_SAMPLES)
    for time in times_ms:
        near = slice(max(0, int(time) - _HALF_WAVE), max(0, int(time) + _HALF_WAVE))
        x[near] += np.interp(_TIME_MS[near] - time, offsets, waves[rng.integers(len(waves))])
    return x

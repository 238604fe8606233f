"""Changes to an example's waves that leave its classes as they are. An `amount` has a value for each beat."""

import numpy as np

from egmlab.beats._examples import Example
from egmlab.beats._filters import band, smooth
from egmlab.beats._leads import RATE, Array

_AFTER = np.arange(-48, 49)  # ticks from a beat
_QRS, _P_WAVE = np.exp(-((_AFTER / 12) ** 4)), np.exp(-(((_AFTER + 21) / 8) ** 4))


def turning(example: Example, rng: np.random.Generator) -> Example:
    """The heart's axis moves, as with breathing or a change of posture."""
    x = example.piece.x / example.piece.x.std(axis=1, keepdims=True)
    knots = np.arange(0, x.shape[1] + 1, RATE * rng.choice([1, 3, 20]))
    angle, gain = (np.interp(np.arange(x.shape[1]), knots, rng.normal(0, sd, len(knots))) for sd in (0.2, 0.15))
    x -= [smooth(lead, 0.6) for lead in x]
    return example.showing(np.exp(gain) * (np.cos(angle) * x + np.sin(angle) * [[1], [-1]] * x[::-1]))


def strained(example: Example, amount: Array, severe_lead: int, rng: np.random.Generator) -> Example:
    """At a fast rate the ST segment shifts, and the complex grows or shrinks: in one of two leads, maybe much."""
    x = example.piece.x.copy()
    shift = np.clip((_AFTER - 1) / rng.uniform(4, 10), 0, 1) * np.clip((rng.uniform(24, 47) - _AFTER) / 10, 0, 1)
    for row, lead in enumerate(x):
        height, much = _height(lead), 4 if row == severe_lead and len(x) == 2 else 1
        lead *= np.exp(rng.normal(0, 0.12 * much) * _at_beats(example, amount, np.exp(-((_AFTER / 12) ** 2))))
        lead += rng.normal(0, 0.25 * much) * height * _at_beats(example, amount, shift)
    return example.showing(x)


def tilted(example: Example, amount: Array, row: int, rng: np.random.Generator) -> Example:
    """A small turn of the axis reshapes the complex in a lead that lies across it, and hardly in the other."""
    x = np.array([lead / _height(lead) for lead in example.piece.x])
    change = sum(rng.normal(0, 0.5) * wave / _height(wave) for wave in (x[1 - row], np.gradient(x[row])))
    x[row] += change * _at_beats(example, amount, _QRS)
    return example.showing(x)


def with_other_p_waves(example: Example, amount: Array, rng: np.random.Generator) -> Example:
    """Lower and moved a little, as from a focus near the sinus node."""
    x, within = example.piece.x.copy(), _at_beats(example, amount, _P_WAVE)
    for lead in x:
        p_waves = lead - smooth(lead * within, 0.15)
        lead += within * (rng.uniform(-0.7, 0.1) * p_waves + rng.normal() * np.gradient(lead))
    return example.showing(x)


def with_f_waves(example: Example, amount: Array, rng: np.random.Generator) -> Example:
    x = example.piece.x.copy()
    during = np.interp(np.arange(x.shape[1]), example.ticks, amount)
    for lead in x:
        waves = band(rng.normal(size=len(lead)), 4, 9, 0.25)
        lead += during * waves / waves.std() * _height(lead) * rng.uniform(0.005, 0.06)
    return example.showing(x)


def _height(lead: Array) -> float:
    return float(np.percentile(np.abs(lead), 99))


def _at_beats(example: Example, amount: Array, shape: Array) -> Array:
    marks = np.zeros(example.piece.x.shape[1])
    marks[example.ticks.astype(int)] = amount
    return np.convolve(marks, shape, "same")

"""The waves of a piece's beats in its two most useful leads, and which beats look alike."""

from dataclasses import dataclass

import numpy as np

from egmlab.beats._filters import around, band, cut, smooth
from egmlab.beats._leads import RATE, Array, Piece

BEFORE, AFTER = 44, 64  # ticks
QRS = slice(BEFORE - 11, BEFORE + 14)
ST_T = slice(BEFORE + 14, BEFORE + 44)

_TYPICAL, _ODD = 384, 256  # beats with which every beat is compared


@dataclass(frozen=True, eq=False)
class Shapes:
    centres: Array  # ticks
    pre: Array  # the logarithm of the seconds since the beat before; NaN across a gap
    waves: Array  # beats x leads x ticks, in units of each lead's typical complex
    atrial: Array  # likewise, in the band of P waves
    noise: Array  # beats x leads
    trust: Array  # beats x leads, summing to 1 for each beat


def shapes(piece: Piece, ticks: Array) -> Shapes:
    """`ticks` are in order, and each has a lead that is present."""
    at = np.clip(np.rint(ticks).astype(int), 0, piece.x.shape[1] - 1)
    x = np.array([lead - smooth(lead, 0.6) for lead in piece.x])
    present = piece.present[:, at].T
    size = np.array([np.median(lead[here]) if here.any() else 0 for lead, here in _sizes(x, ticks, present)])
    x /= np.where(size > 0, size, np.inf)[:, None]
    noise = np.column_stack([_noise(lead, at) for lead in x])
    trust = (present & (size > 0)) / (noise + 0.04) ** 2 + 1e-9
    leads = _two_leads(x, ticks, trust)
    x, noise, trust = x[leads], noise[:, leads], trust[:, leads] / trust[:, leads].sum(axis=1, keepdims=True)
    centres = _centres(x, ticks, trust.mean(axis=0))
    lost = np.cumsum(~piece.present.any(axis=0))[at]
    seconds = np.where(np.diff(lost) > RATE // 10, np.nan, np.diff(centres) / RATE)
    return Shapes(
        centres,
        np.log(np.clip(np.append(np.nan, seconds), 0.15, 4)),
        cut(x, centres, -BEFORE, AFTER),
        cut(np.array([band(lead, 0, 18, 0.06) for lead in x]), centres, -BEFORE, AFTER),
        noise,
        trust,
    )


def centred(waves: Array) -> Array:
    return waves - waves.mean(axis=-1, keepdims=True)


def levelled(waves: Array) -> Array:
    """Without their mean and their slope."""
    ramp = np.linspace(-1, 1, waves.shape[-1], dtype=np.float32)
    return centred(waves) - (waves @ ramp / (ramp @ ramp))[..., None] * ramp


def dot(a: Array, b: Array) -> Array:
    return np.einsum("...t,...t->...", a, b)


def norm(waves: Array) -> Array:
    return np.sqrt(dot(waves, waves)) + 1e-6


class Kin:
    """Means over the beats that look like each beat. They see through the noise of a single one."""

    def __init__(self, points: Array, reach: float) -> None:
        n = len(points)
        points = (points - np.median(points[:: 1 + n // 200], axis=0)).astype(np.float32)
        squares = dot(points, points)
        order = np.argsort(-squares, kind="stable")
        odd, rest = order[:_ODD], np.sort(order[_ODD:])
        typical = rest[np.linspace(0, len(rest) - 1, min(len(rest), _TYPICAL)).astype(int)]
        self._peers = np.concatenate([odd, typical])
        distances = points @ (-2 * points[self._peers].T) + squares[:, None] + squares[self._peers]
        np.maximum(distances, 0, out=distances)
        distances[self._peers, np.arange(len(self._peers))] = np.inf
        nearest = distances.min(axis=1)
        self.loneliness = np.log(nearest + 1e-4) / 2
        distances /= -(reach * (nearest + np.median(nearest)) + 1e-4)[:, None]
        self._weights = np.exp(np.maximum(distances, -30, out=distances), out=distances)
        self._weights[:, len(odd) :] *= len(rest) / max(len(typical), 1)
        self._total = self._weights.sum(axis=1) + 0.5
        self.share = np.log(self._total / n)

    def mean(self, values: Array) -> Array:
        """Of beats x columns."""
        values = np.nan_to_num(values).astype(np.float32)
        return (self._weights @ values[self._peers] + 0.5 * values) / self._total[:, None]


def _sizes(x: Array, ticks: Array, present: Array) -> zip:
    return zip(norm(centred(cut(x, ticks, -11, 14))).T, present.T, strict=True)


def _noise(lead: Array, at: Array) -> Array:
    """The unrest of the lead between complexes, round each beat."""
    blocks = np.pad(np.abs(np.diff(lead, 2)), (1, 1 + -len(lead) % 8), "edge").reshape(-1, 8).mean(axis=1)
    return 3 * around(blocks, 7)[at // 8]


def _two_leads(x: Array, ticks: Array, trust: Array) -> list[int]:
    """The clearest lead, and the clear one that adds most to it, as in the two-lead records of the training data."""
    clarity = np.sqrt(trust).mean(axis=0)
    first = int(clarity.argmax())
    typical = centred(np.median(cut(x, ticks[:: 1 + len(ticks) // 200], -11, 14), axis=0))
    overlap = np.abs(dot(typical, typical[first])) / (norm(typical) * norm(typical[first]))
    # Where the first is missing, another must stand in.
    worth = clarity * np.sqrt(1.2 - overlap**2) + 100 * np.mean((trust > 1e-6) & (trust[:, [first]] < 1e-6), axis=0)
    worth[first] = 0
    return [first, int(worth.argmax())] if worth.max() > 1e-3 else [first]


def _centres(x: Array, ticks: Array, trust: Array) -> Array:
    """The middle of each complex's energy, which does not depend on who marked its peak."""
    energy = sum(weight * band(lead, 4, 24) ** 2 for weight, lead in zip(trust, x, strict=True))
    offsets = np.arange(-14, 15)
    window = np.cos(np.pi / 2 * offsets / 15) ** 2
    centres = ticks.astype(float)
    for _ in range(4):
        weights = np.maximum(cut(np.asarray(energy)[None], centres, -14, 15)[:, 0], 0) * window
        centres = centres + weights @ offsets / (weights.sum(axis=1) + 1e-30)
    return np.clip(centres, ticks - 12, ticks + 12)

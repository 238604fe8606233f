"""The five ways in which Ghrissi et al. (2021) even out the classes. A copy is noted here, and made when it is read."""

import numpy as np

from egmlab.learning._window import Array

_SPLINE_SHIFTS = (2, 4, 6, 8)


def draw(labels: Array, method: str, rng: np.random.Generator) -> tuple[Array, Array]:
    """Which examples to train on, and for each a number from 0 to 1 that shapes the copy, or NaN for an original."""
    members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    kept, copies = np.arange(len(labels)), np.empty(0, np.intp)
    if method == "undersample":
        fewest = min(map(len, members))
        kept = np.concatenate([rng.choice(rows, fewest, replace=False) for rows in members])
    elif method != "none":
        most = max(map(len, members))
        copies = np.concatenate([rng.choice(rows, most - len(rows)) for rows in members])
    return np.concatenate([kept, copies]), np.concatenate([np.full(len(kept), np.nan), rng.random(len(copies))])


def altered(example: Array, method: str, chance: float) -> Array:
    """A copy of leads x samples, or of one series, which no shift of the leads can change."""
    if np.isnan(chance):
        return example
    if method == "lead-shift" and example.ndim == 2:
        return np.roll(example, _SPLINE_SHIFTS[int(chance * len(_SPLINE_SHIFTS))], axis=0)
    if method == "time-shift":
        return np.roll(example, 1 + int(chance * (example.shape[-1] - 1)), axis=-1)
    if method == "time-reversal":
        return example[..., ::-1]
    return example


def at_most(labels: Array, limit: int, rng: np.random.Generator) -> Array:
    """About `limit` positions, with each class in its share and none lost."""
    if len(labels) <= limit:
        return np.arange(len(labels))
    members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    shares = [min(len(rows), max(2, len(rows) * limit // len(labels))) for rows in members]
    return np.sort(np.concatenate([rng.choice(*pair, replace=False) for pair in zip(members, shares, strict=True)]))

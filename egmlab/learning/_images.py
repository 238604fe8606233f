"""The leads plotted one under the other, white on black, with no plotting library."""

from collections.abc import Sequence

import numpy as np

from egmlab.learning._recipe import Context
from egmlab.learning._window import Array


def bands(leads: Array, height: int, width: int) -> Array:
    """Leads x rows x columns: each lead's trace in a band of its own, on one scale, which the largest peak fills.

    A column is lit from the lowest to the highest sample in it, and up to the next column's first, so that no spike is
    lost and the line is unbroken. The pixels at both ends are lit in part.
    """
    band = height // len(leads)
    starts = np.arange(width) * leads.shape[1] // width
    following = leads[:, np.r_[starts[1:], leads.shape[1] - 1]]
    high = np.maximum(np.maximum.reduceat(leads, starts, axis=1), following)
    low = np.minimum(np.minimum.reduceat(leads, starts, axis=1), following)
    middle = np.float32((band - 1) / 2)
    scale = middle / max(np.abs(leads).max(), np.float32(1e-12))
    rows = np.arange(band, dtype=np.float32)[:, None]
    inside = np.minimum(rows - (middle - scale * high)[:, None], (middle - scale * low)[:, None] - rows)
    return np.clip(inside + 1, 0, 1, out=inside)


def _plots(matrices: Sequence[Array], context: Context, turns: int) -> Array:
    height, width = context.settings["height"], context.settings["width"]
    batch = np.zeros((len(matrices), turns, height, width), np.float32)
    for image, leads in zip(batch, matrices, strict=True):
        traces = bands(leads, height, width)
        top = height % len(leads) // 2
        for turn in range(turns):
            plot = np.roll(traces, -turn, axis=0).reshape(-1, width)
            image[turn, top : top + len(plot)] = plot
    return batch


def flat(matrices: Sequence[Array], context: Context) -> Array:
    return _plots(matrices, context, 1)


def rotated(matrices: Sequence[Array], context: Context) -> Array:
    """Three plots as channels, which start at the first, the second and the third lead."""
    return _plots(matrices, context, 3)

"""The rule-based tree of Chen et al., and the search for its four numbers."""

import math
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np

from egmlab import markers
from egmlab.learning._inputs import at_rate
from egmlab.learning._recipe import Settings
from egmlab.learning._window import Array, Arrays, Window

VERDICTS = ("normal", "abnormal", "unclassified")
_NORMAL, _ABNORMAL, _UNCLASSIFIED = range(3)

_WINDOWS = (0.1, 0.2, 0.3, 0.4, 0.5)
_PADDINGS_MS = (15, 30, 45, 60, 75)
_LIMITS = [pair for pair in product((0.10, 0.15, 0.20, 0.30, 0.40), (0.05, 0.10, 0.15, 0.20)) if pair[1] < pair[0]]
# Window, padding, and the limits for unclassified and abnormal. Stored models depend on this order.
GRID = [(window, padding, *limits) for window, padding, limits in product(_WINDOWS, _PADDINGS_MS, _LIMITS)]
PUBLISHED = GRID.index((0.4, 45, 0.15, 0.10))
_MIN_CYCLE_MS = 20


def verdicts(window: Window, settings: Settings) -> Array:
    """The verdict at each point of the grid. The cycle is the feature `tachycardia_cl_ms`, or the signal's own."""
    size = np.abs(at_rate(window)[0])
    cycle = window.features.get("tachycardia_cl_ms", math.nan)
    if math.isnan(cycle):
        known = "cl_ms" in window.features
        cycle = window.features["cl_ms"] if known else markers.compute(window.signals, window.fs)["cl_ms"].iloc[0]
    found = np.full((len(_WINDOWS), len(_PADDINGS_MS), len(_LIMITS)), _UNCLASSIFIED, np.int8)
    if not size.any() or not cycle >= _MIN_CYCLE_MS:
        return found.ravel()
    size = size / size.max()
    for (w, share), (p, padding) in product(enumerate(_WINDOWS), enumerate(_PADDINGS_MS)):
        if not p:
            times = activations(size, cycle, share)
        if len(times) >= 3:
            regions = [size[a + padding : max(b - padding + 1, 0)].max(initial=0) for a, b in pairwise(times)]
            found[w, p] = _judge(np.array(regions))
    return found.ravel()


def activations(size: Array, cycle: float, share: float) -> list[int]:
    """From the highest peak outwards, the highest peak about a cycle further on."""
    near, far, first = round((1 - share / 2) * cycle), round((1 + share / 2) * cycle), int(size.argmax())

    def onwards(signal: Array, at: int) -> list[int]:
        times = []
        while at + cycle <= len(signal) - 1:
            at += near + int(signal[at + near : at + far + 1].argmax())
            times.append(at)
        return times

    last = len(size) - 1
    return [*(last - time for time in onwards(size[::-1], last - first)[::-1]), first, *onwards(size, first)]


def _judge(regions: Array) -> Array:
    unclassified, abnormal = (regions > limit[:, None] for limit in np.array(_LIMITS, np.float32).T)
    normal = ~abnormal.any(axis=1) | (abnormal[:, 1:] != abnormal[:, :-1]).all(axis=1)
    return np.where(unclassified.any(axis=1), _UNCLASSIFIED, np.where(normal, _NORMAL, _ABNORMAL))


def fit(x: Array, y: Array, classes: Sequence[str], settings: Settings, seed: int) -> Arrays:
    """The most accurate point. A verdict means the class of its name, or else the class that it most often meets."""
    counts = np.array([[(x[y == c] == verdict).sum(axis=0) for c in range(len(classes))] for verdict in range(3)])
    meanings = counts.argmax(axis=1)  # verdict x point
    names = [name.strip().casefold() for name in classes]
    for verdict, name in enumerate(VERDICTS):
        if name in names:
            meanings[verdict] = names.index(name)
    right = np.take_along_axis(counts, meanings[:, None], axis=1).sum(axis=(0, 1))
    best = int(right.argmax()) if settings["search"] and right.max() > right[PUBLISHED] else PUBLISHED
    return {
        "point": np.array([best]),
        "values": np.array(GRID[best]),
        "answers": np.eye(len(classes), dtype=np.int32)[meanings[:, best]],
    }


def predict(state: Arrays, x: Array) -> Array:
    answers = state["answers"]
    if answers.shape[0] != len(VERDICTS) or answers.min() < 0 or (answers.sum(axis=1) != 1).any():
        raise ValueError("Each verdict must mean one class.")
    return answers[x[:, state["point"].item()]].astype(float)

"""A second look at a PentaRay's bipoles: when each one fires, how surely, and whether the wave passes there at all.

The rules time each bipole alone. A small network, shipped trained, also weighs what its neighbours show. It sees only
the pulses, each against its own mean, so gain and polarity mean nothing to it, and it treats the five splines alike.
"""

from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from safetensors import safe_open
from safetensors.numpy import save_file

from egmlab.dispersion._clock import Clock
from egmlab.markers._input import Floats

FORMAT, FORMAT_VERSION = "egmlab-dispersion-timer", 1
PATH = Path(__file__).with_name("timer.safetensors")

BIPOLES, PHASES, BINS, CHANNELS, WIDTH = 10, 48, 24, 10, 32
_REACHES = (1, 2, 4, 1, 2)  # in bins, of each layer along the cycle
_ACROSS = (0, 2, 3)  # the layers after which the bipoles hear of one another
SHAPES = {
    "first": (3 * CHANNELS * PHASES // BINS, WIDTH),
    **{f"along{n}": (3 * WIDTH, WIDTH) for n in range(len(_REACHES))},
    **{f"overall{n}": (WIDTH, WIDTH) for n in range(len(_REACHES))},
    **{f"across{n}": (4 * WIDTH, WIDTH) for n in _ACROSS},
    "time": (WIDTH, 3),
    "scar": (WIDTH, 1),
}

_SPLINE, _OUTER = np.divmod(np.arange(BIPOLES), 2)
_BESIDE, _LEVEL = np.isin((_SPLINE[:, None] - _SPLINE) % 5, (1, 4)), _OUTER[:, None] == _OUTER
# On its own spline; on the next splines, at its level and at the other; on the two far splines.
_KINDS = (
    (_SPLINE[:, None] == _SPLINE) & ~_LEVEL,
    _BESIDE & _LEVEL,
    _BESIDE & ~_LEVEL,
    ~_BESIDE & (_SPLINE[:, None] != _SPLINE),
)
_NEIGHBOURS = np.concatenate([kind / kind.sum(axis=1, keepdims=True) for kind in _KINDS])


class Timing(NamedTuple):
    """Each bipole's time as a mixture of logistic curves, one for each bin of the cycle: sites x bipoles x bins."""

    logits: Any
    centres: Any  # as shares of the cycle
    scales: Any
    blocked: Any  # sites x bipoles: the log odds that the wave does not pass, as on scar


def inputs(pulses: Floats, floors: Floats, trains: list[Floats], clock: Clock, cycle: float) -> Floats:
    """Bipoles x phases x channels."""
    phases = np.array([clock.phase(train) for train in trains])
    sizes = np.abs(pulses).mean(axis=1) + 1e-300
    x = np.empty((BIPOLES, PHASES, CHANNELS))
    grid = clock.at(np.arange(clock.cycles * PHASES) / PHASES).reshape(-1, PHASES)
    after = (np.arange(PHASES) / PHASES - np.angle(phases)[:, None] / (2 * np.pi) + 0.5) % 1 - 0.5
    pulses = pulses / sizes[:, None]
    folded = np.array([_sampled(row, grid) for row in pulses])
    ordered = np.sort(folded, axis=1)
    x[..., 0] = folded.mean(axis=1) - 1
    x[..., 1], x[..., 2] = ordered[:, round(0.25 * (len(grid) - 1))] - 1, ordered[:, round(0.7 * (len(grid) - 1))] - 1
    x[..., 3] = (folded / (np.abs(folded).mean(axis=2, keepdims=True) + 1e-3)).mean(axis=1) - 1
    for row, train in enumerate(trains):  # laid on its own activations, a bipole's wave is sharper
        own = _sampled(pulses[row], train[:, None] + cycle * after[row])
        x[row, :, 4] = own.sum(axis=0) / len(train) - 1 if len(train) else 0
    x[..., 5] = np.abs(phases)[:, None] * np.exp(-((after / 0.05) ** 2))
    x[..., 6] = x[..., 5] * after / 0.03
    x[..., 7] = np.log(np.clip(sizes / floors, 0.5, 20))[:, None]
    x[..., 8] = np.log(cycle / 40)
    x[..., 9] = _OUTER[:, None] - 0.5
    return np.clip(x, -6, 6)


@njit(cache=True, nogil=True)
def _sampled(pulses: Floats, ticks: Floats) -> Floats:
    values = np.empty(ticks.shape)
    for i in range(ticks.shape[0]):
        for j in range(ticks.shape[1]):
            tick = min(max(ticks[i, j], 0.0), len(pulses) - 1.0)
            before = min(int(tick), len(pulses) - 2)
            values[i, j] = pulses[before] + (tick - before) * (pulses[before + 1] - pulses[before])
    return values


def timing(weights: dict[str, Any], x: Any, arrays: ModuleType = np) -> Timing:
    """From sites x bipoles x phases x channels. `arrays` is NumPy, or torch in training."""

    def layer(name: str, h: Any) -> Any:
        flat = h.reshape(-1, h.shape[-1]) @ weights[name]
        flat += weights[f"{name}.bias"]
        return flat.reshape(*h.shape[:-1], -1)

    def window(h: Any, reach: int) -> Any:
        ring = arrays.concatenate((h[:, :, -reach:], h, h[:, :, :reach]), 2)
        return arrays.concatenate((ring[:, :, :BINS], h, ring[:, :, -BINS:]), 3)

    neighbours = arrays.asarray(_NEIGHBOURS, dtype=x.dtype)
    h = layer("first", window(x.reshape(len(x), BIPOLES, BINS, -1), 1)).clip(0)
    for n, reach in enumerate(_REACHES):
        h = h + (layer(f"along{n}", window(h, reach)) + layer(f"overall{n}", h.mean(2)[:, :, None])).clip(0)
        if n in _ACROSS:
            heard = (neighbours @ h.reshape(len(x), BIPOLES, -1)).reshape(len(x), 4, BIPOLES, BINS, WIDTH)
            h = h + layer(f"across{n}", arrays.moveaxis(heard, 1, 3).reshape(*h.shape[:3], -1)).clip(0)
    time = layer("time", h)
    centres = (arrays.arange(BINS) + 0.25 + arrays.tanh(time[..., 1])) / BINS
    return Timing(
        time[..., 0], centres, 0.001 + 0.02 / (1 + arrays.exp(-time[..., 2])), layer("scar", h.mean(2))[..., 0]
    )


def save(weights: dict[str, Floats], path: Path) -> None:
    save_file(weights, path, {"format": FORMAT, "format_version": str(FORMAT_VERSION)})


@cache
def load(path: Path = PATH) -> dict[str, Floats]:
    with safe_open(path, "numpy") as file:
        about = file.metadata() or {}
        if about.get("format") != FORMAT or int(about["format_version"]) > FORMAT_VERSION:
            raise ValueError(f"{path.name} is not a timer that this release of EGMlab can read.")
        return {name: file.get_tensor(name).astype(float) for name in file.keys()}  # noqa: SIM118

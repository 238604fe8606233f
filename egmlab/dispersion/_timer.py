"""A second look at a PentaRay's bipoles: when each one fires, how surely, and whether the wave passes there at all.

The rules time each bipole alone. A small network, shipped trained, also weighs what its neighbours show. It treats the
five splines alike.
"""

from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from safetensors import safe_open
from safetensors.numpy import save_file

from egmlab.dispersion._folds import CHANNELS, PHASES
from egmlab.markers._input import Floats

FORMAT, FORMAT_VERSION = "egmlab-dispersion-timer", 2
PATH = Path(__file__).with_name("timer.safetensors")

BIPOLES, BINS, WIDTH = 10, 16, 48
_REACHES = (1, 2, 3, 1, 2)  # in bins, of each layer along the cycle
_ACROSS = (0, 2, 3)  # the layers after which the bipoles hear of one another
SHAPES = {
    "first": (3 * CHANNELS * PHASES // BINS, WIDTH),
    **{f"along{n}": (3 * WIDTH, WIDTH) for n in range(len(_REACHES))},
    **{f"overall{n}": (WIDTH, WIDTH) for n in range(len(_REACHES))},
    **{f"across{n}": (4 * WIDTH, WIDTH) for n in _ACROSS},
    "time": (WIDTH, 3),
    "blocked": (WIDTH, 1),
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
    centres = (arrays.arange(BINS) + 1 / 3 + arrays.tanh(time[..., 1])) / BINS
    scales = 0.011 + 0.01 * arrays.tanh(time[..., 2] / 2)
    return Timing(time[..., 0], centres, scales, layer("blocked", h.mean(2))[..., 0])


def save(weights: dict[str, Floats], path: Path) -> None:
    save_file(weights, path, {"format": FORMAT, "format_version": str(FORMAT_VERSION)})


@cache
def load(path: Path = PATH) -> dict[str, Floats]:
    with safe_open(path, "numpy") as file:
        about = file.metadata() or {}
        if (about.get("format"), about.get("format_version")) != (FORMAT, str(FORMAT_VERSION)):
            raise ValueError(f"{path.name} is not a timer that this release of EGMlab can read.")
        return {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118

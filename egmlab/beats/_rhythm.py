"""Where a beat falls in the rhythm around it. Intervals are logarithms, so that a difference is a ratio."""

import numpy as np
from numba import njit

from egmlab.beats._filters import around, running_quantile
from egmlab.beats._leads import Array

_RUN_BEATS = 2000


def shifted(values: Array, by: int) -> Array:
    """For each beat, the value of the one `by` later; NaN past the ends."""
    padded = np.pad(values.astype(float), abs(by), constant_values=np.nan)
    return padded[abs(by) + by : abs(by) + by + len(values)]


def among(values: Array, chosen: Array, before: int, after: int, share: float = 0.5) -> Array:
    """A quantile of the nearest chosen beats, however far off they are. Each beat's own value counts with `before`."""
    chosen = chosen & ~np.isnan(values)
    if not chosen.any():
        return np.full(len(values), np.nan)
    found = running_quantile(values[chosen].astype(float), before, after, share)
    return found[np.maximum(np.cumsum(chosen) - 1, 0)]


def of_intervals(pre: Array) -> dict[str, Array]:
    """From the intervals before the beats alone."""
    post = shifted(pre, 1)
    near = around(np.log((np.exp(pre) + np.exp(post)) / 2), 8)  # of pairs, so that bigeminy has a middle
    step = pre - shifted(pre, -1)
    unrest = around(np.abs(step), 12, 0.35)
    features = {
        "rr": pre,
        "rr_near": near,
        "pre": pre - near,
        "post": post - near,
        "pause": post - pre,
        "step": step,
        "step_in_unrest": np.arcsinh(step / (unrest + 0.01)),
        "unrest": np.log(unrest + 0.01),
        "unrest_wide": np.log(around(np.abs(step), 50) + 0.01),
        "unrest_alternate": np.log(around(np.abs(pre - shifted(pre, -2)), 12, 0.35) + 0.01),
        "pre_to_long": pre - around(pre, 12, 0.8),
        "pre_to_short": pre - around(pre, 12, 0.2),
        "pre_to_wide": pre - around(pre, 100),
        "pre_to_wide_long": pre - around(pre, 100, 0.9),
        "pre_to_slowest": pre - around(around(pre, 2)[::8], 250, 0.9).repeat(8)[: len(pre)],
        "repeats": np.mean([np.abs(pre - shifted(pre, by)) < 0.04 for by in range(-12, 13)], axis=0),
        "repeats_near": around(
            np.min([np.nan_to_num(np.abs(pre - shifted(pre, by)), nan=1) for by in (1, 2, 3)], 0), 30
        ),
        "pre_to_past": pre - running_quantile(shifted(pre, -1), 4, 0, 0.5),
        "pre_to_future": pre - running_quantile(shifted(pre, 2), 0, 4, 0.5),
        **{f"pre_to_{by}": pre - shifted(pre, by) for by in (-3, -2, 2, 3)},
    }
    steady = around(pre, 2)  # one pause does not end a long run
    for name, series, way, rise in (
        ("onset", pre, -1, 0.15),
        ("offset", pre, 1, 0.15),
        ("long_onset", steady, -1, 0.25),
        ("long_offset", steady, 1, 0.25),
    ):
        jump, beyond, length = _run_edge(series, way, rise)
        features |= {f"{name}_jump": jump, f"{name}_beyond": beyond, f"{name}_length": length}
    return features


def of_normal_rhythm(pre: Array, normal: Array) -> dict[str, Array]:
    """Against the intervals between beats that seem normal."""
    both = normal & np.roll(normal, 1)
    if (both & ~np.isnan(pre)).sum() < 3:
        both = normal
    past = shifted(among(pre, both, 2, 0), -1)
    near, wide = among(pre, both, 4, 4), among(pre, both, 40, 40)
    scatter = among(np.abs(pre - past), both, 15, 15) + 0.01
    return {
        "pre_to_normal_past": pre - past,
        "pre_to_normal": pre - near,
        "pre_to_normal_wide": pre - wide,
        "post_to_normal": shifted(pre, 1) - near,
        "before_to_normal": shifted(pre, -1) - near,
        "pair_to_normal": np.log((np.exp(pre) + np.exp(shifted(pre, 1))) / 2) - near,
        "normal_scatter": np.log(scatter),
        "pre_in_scatter": np.arcsinh((pre - near) / scatter),
    }


def of_stretch(pre: Array, values: dict[str, Array]) -> dict[str, Array]:
    """Means over each stretch of steady rhythm, and the jumps that begin and end it. A run is judged as a whole."""
    step = np.nan_to_num(pre - shifted(pre, -1))
    starts = np.append(True, np.abs(step[1:]) > 0.14)
    stretch, first = np.cumsum(starts) - 1, np.flatnonzero(starts)
    length = np.bincount(stretch)
    means = {name: np.bincount(stretch, np.nan_to_num(each)) / length for name, each in values.items()}
    means |= {"length": np.log(np.minimum(length, 30)), "entry": step[first], "exit": np.append(step[first[1:]], 0)}
    return {f"stretch_{name}": each[stretch] for name, each in means.items()}


@njit(cache=True, nogil=True)
def _run_edge(pre: Array, way: int, rise: float) -> Array:
    """Walk to the first clearly longer interval. An ectopic run starts and ends by a jump, a sinus rate by degrees."""
    out = np.zeros((3, len(pre)))
    for i in range(len(pre)):
        j = i + way
        while 0 <= j < len(pre) and abs(j - i) < _RUN_BEATS and not pre[j] >= pre[i] + rise:
            j += way
        out[2, i] = np.log(min(abs(j - i), 30))
        if 0 <= j < len(pre) and pre[j] >= pre[i] + rise:
            out[0, i] = pre[j] - pre[j - way]
            out[1, i] = pre[j + way] - pre[i] if 0 <= j + way < len(pre) else np.nan
    return out

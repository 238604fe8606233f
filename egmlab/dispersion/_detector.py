"""The clinical definition, measured: three or more neighbouring bipoles that fire in turn over 70% of the cycle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from egmlab.dispersion._catheters import paths
from egmlab.markers._input import MIN_RATE_HZ, Floats, as_channels, as_rate, as_surface
from egmlab.recording import Layout

# Stored beside each result. Raise it with any change that alters a score.
VERSION = "4"

_DISPERSED_SPAN = 0.695  # what rounds to 70%
_PLAIN_SPAN = 0.35  # up to here a site is not worth the timer's cost
_SCORE_WIDTH = 0.1
_NEAR_MISS_WEIGHT = 0.8
_MIN_DURATION_S = 1.0
_MAX_DURATION_S = 60.0


@dataclass(frozen=True, eq=False)
class Assessment:
    """A site's score, and the evidence for it. With a `reason`, the site was not judged: count it as neither."""

    score: float  # 0 to 1, from 0.5 on if the span reaches 70%; 0 if not judged
    span: float  # the share of the cycle that `bipoles` cover, at most 1; NaN if not judged
    cl_ms: float  # NaN if no rhythm was found
    bipoles: tuple[int, ...]  # the rows of the widest run, in the order in which they fire
    activations: tuple[NDArray[np.int64], ...]  # each row's sample numbers; none for a dead bipole, or on scar
    reason: str = ""  # why the site could not be judged, as a sentence

    @property
    def dispersed(self) -> bool:
        return self.score >= 0.5


def score(
    signals: ArrayLike,
    fs: float,
    *,
    layout: Layout | None = None,
    slots: Sequence[int] | None = None,
    surface: ArrayLike | None = None,
) -> float:
    """From 0 to 1; at 0.5 and above the site is dispersed. The arguments are those of `assess`."""
    return assess(signals, fs, layout=layout, slots=slots, surface=surface).score


def assess(
    signals: ArrayLike,
    fs: float,
    *,
    layout: Layout | None = None,
    slots: Sequence[int] | None = None,
    surface: ArrayLike | None = None,
) -> Assessment:
    """Judge one site, given as bipoles x samples, NaN where missing.

    `slots` is each row's place on the catheter, from 0; by default the rows are in catheter order. Without a `layout`,
    ten places are a PentaRay's ring and any other number a line. `surface` holds ECG leads of the same span, which
    help to set ventricular far field aside.
    """
    from egmlab.dispersion import _likely, _pulses, _runs, _site  # they load numba and SciPy

    bipoles, fs = as_channels(signals), as_rate(fs)
    leads = None if surface is None else as_surface(surface, bipoles.shape[1])
    neighbours = paths(layout, slots, len(bipoles))
    silent = (np.empty(0, np.int64),) * len(bipoles)
    if reason := _unfit(bipoles, fs):
        return Assessment(0.0, math.nan, math.nan, (), silent, reason)

    if (site := _site.measured(bipoles, fs, leads)) is None:
        return Assessment(0.0, math.nan, math.nan, (), silent, "No atrial rhythm was found.")

    run, trains = _runs.widest_run(neighbours, site.trains, site.cycle), site.trains
    if run.rows and neighbours[0].is_pentaray and ranked_span(run.span, run.lenient_span) > _PLAIN_SPAN:
        run, trains = _likely.likely_run(neighbours[0], site) or (run, trains)
    span, rows, lenient_span = run
    cl_ms = 1000 * site.cycle / _pulses.RATE_HZ
    activations = tuple(np.rint(train * (fs / _pulses.RATE_HZ)).astype(np.int64) for train in trains)
    if not rows:
        return Assessment(0.0, math.nan, cl_ms, (), activations, "No three neighbouring bipoles share a rhythm.")
    value = 1 / (1 + math.exp((_DISPERSED_SPAN - ranked_span(span, lenient_span)) / _SCORE_WIDTH))
    return Assessment(value, span, cl_ms, rows, activations)


def ranked_span(span: float, lenient_span: float) -> float:
    """The span alone gives the verdict. Below the threshold, a near miss ranks above a site that is far from it."""
    return span + _NEAR_MISS_WEIGHT * max(0.0, min(lenient_span, _DISPERSED_SPAN) - span)


def _unfit(bipoles: Floats, fs: float) -> str:
    if len(bipoles) < 3:
        return "The site has fewer than three bipoles."
    if fs < MIN_RATE_HZ:
        return f"The sampling rate is below {MIN_RATE_HZ} Hz."
    if bipoles.shape[1] < round(_MIN_DURATION_S * fs):
        return f"The signals are shorter than {_MIN_DURATION_S:g} s."
    if bipoles.shape[1] > round(_MAX_DURATION_S * fs):
        return f"The signals are longer than {_MAX_DURATION_S:g} s, too long for one site."
    return ""

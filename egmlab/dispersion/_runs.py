"""Delays between neighbouring bipoles, and the run of them that covers most of the cycle."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numba import njit

from egmlab.dispersion._catheters import Path
from egmlab.markers._input import Floats

MIN_RUN = 3
MAX_SKIPPED = 2  # dead bipoles between two that still count as neighbours
_AGREE = 0.12  # of the cycle: beats whose delays are this close agree
_MIN_AGREEMENT = 0.55
_REACH = 0.25  # of the cycle: a beat whose delay is further from the usual one has no weight in their mean
TIE = 0.01  # of the cycle: a smaller delay has no reliable sign, so it does not end a run
_CONTRARY_COST = 4  # times the error that would have given a delay the wrong sign


class Run(NamedTuple):
    span: float  # NaN if no three neighbours keep in step
    rows: tuple[int, ...]  # in the order in which they fire
    lenient_span: float  # what it might be, were a doubtful delay otherwise


def widest_run(paths: list[Path], trains: list[Floats], cycle: float) -> Run:
    best: tuple[float, tuple[int, ...]] = (-1.0, ())
    lenient = 0.0
    for path in paths:
        live = [(place, row) for place, row in enumerate(path.rows) if row is not None and len(trains[row])]
        if len(live) < MIN_RUN:
            continue
        steps = list(pairwise([*live, (live[0][0] + len(path.rows), live[0][1])] if path.closed else live))
        delays = [
            delay(trains[a], trains[b], cycle) if end - start <= MAX_SKIPPED + 1 else math.nan
            for (start, a), (end, b) in steps
        ]
        best = max(best, widest_on_path([row for _, row in live], delays), key=lambda run: run[0])
        lenient = max(lenient, _lenient_span(np.array(delays), len(live)))
    return Run(min(best[0], 1.0) if best[1] else math.nan, best[1], lenient)


@njit(cache=True, nogil=True)
def _lenient_span(delays: Floats, bipoles: int) -> float:
    """A delay of the wrong sign costs something but ends no run: near zero or a half, a small error turns it."""
    best = 0.0
    for sign in (1, -1):
        for start in range(len(delays)):
            span = 0.0
            for count in range(1, bipoles):
                link = (start + count - 1) % bipoles
                if link >= len(delays) or math.isnan(delays[link]):
                    break
                step = sign * delays[link]
                span += step if step >= 0 else max(_CONTRARY_COST * step, 0.5 - _CONTRARY_COST * (0.5 + step))
                if count >= MIN_RUN - 1:
                    best = max(best, span)
    return best


def widest_on_path(rows: list[int], delays: list[float]) -> tuple[float, tuple[int, ...]]:
    best: tuple[float, tuple[int, ...]] = (-1.0, ())
    merit, ring = -math.inf, (*rows, *rows)
    for sign in (1, -1):
        for start in range(len(delays)):
            span, one_sign = 0.0, True
            # A run visits each bipole once, so it never takes a ring's last step.
            for count in range(1, len(rows)):
                link = (start + count - 1) % len(rows)
                if link >= len(delays) or math.isnan(delays[link]) or (not one_sign and count >= MIN_RUN):
                    break
                one_sign &= sign * delays[link] >= -TIE
                if best[1] and not one_sign:
                    break
                span += sign * delays[link]
                if count < MIN_RUN - 1:
                    continue
                # A bipole that adds next to nothing is left out of the run.
                if one_sign and span >= 0 and span - TIE / 2 * count > merit:
                    merit = span - TIE / 2 * count
                    best = span, ring[start : start + count + 1][::sign]
                elif not best[1]:  # in step, but in no order
                    best = 0.0, ring[start : start + count + 1]
    return best


@njit(cache=True, nogil=True)
def delay(first: Floats, second: Floats, cycle: float) -> float:
    """How much later the second bipole fires, from -1/2 to 1/2 of the cycle; NaN unless most beats agree."""
    found = np.empty(4 * len(first))
    count = start = 0
    for time in first:
        while start < len(second) and second[start] < time - 0.6 * cycle:
            start += 1
        for other in second[start : start + 4]:
            if other <= time + 0.6 * cycle:
                found[count] = (other - time) / cycle
                count += 1
    found = found[:count]
    centre, most = 0.0, 0.0
    for candidate in found:
        support = 0.0
        for value in found:
            support += max(0.0, 1 - ((value - candidate) / _AGREE) ** 2)
        if support > most:
            centre, most = candidate, support
    if np.sum(np.abs(found - centre) <= _AGREE) < max(2, _MIN_AGREEMENT * min(len(first), len(second))):
        return math.nan
    for _ in range(3):
        total = moment = 0.0
        for value in found:
            weight = max(0.0, 1 - ((value - centre) / _REACH) ** 2)
            total += weight
            moment += weight * value
        centre = moment / total
    return (centre + 0.5) % 1 - 0.5

"""A PentaRay's likely run: the median span over many timings that its signals allow.

The definition jumps when a delay changes its sign, so the span of the one best timing is a poor guess.
"""

import math
from functools import cache

import numpy as np
from numba import njit

from egmlab.dispersion import _timer
from egmlab.dispersion._catheters import Path
from egmlab.dispersion._folds import folds
from egmlab.dispersion._pulses import RATE_HZ
from egmlab.dispersion._runs import MAX_SKIPPED, MIN_RUN, TIE, Run, widest_on_path
from egmlab.dispersion._site import Site
from egmlab.markers._input import Floats

LONGEST_CYCLE_S = 0.45  # the timer has seen none longer
_DRAWS = 41  # for each turn of the catheter
_SURE = 0.8  # the length of the mean of a bipole's possible phases as unit vectors
_LENIENT = 0.85  # a quantile of the spans
# Taken from the log odds that a bipole blocks the wave, since real signals are less tidy than simulated ones.
_DOUBT_IF_ACTIVE, _DOUBT_IF_DEAD = 6.0, 2.0
_REACH = 0.2  # of the cycle: how far the timer may move a bipole's activations


def likely_run(ring: Path, site: Site) -> tuple[Run, list[Floats]] | None:
    """The run, and the trains that go with it. None if the site's rhythm is not one for the timer."""
    if site.clock is None or site.cycle > LONGEST_CYCLE_S * RATE_HZ:
        return None
    rows = _from_clearest_spline(ring, site)
    seen = site.of(rows)
    phases = np.array([site.clock.phase(train) for train in seen.trains])
    timing = _timer.timing(_timer.load(), folds(seen, site.clock, phases)[None].astype(np.float32))
    logits, centres, scales, blocked = (each[0].astype(float) for each in timing)
    blocked = blocked - np.where(phases != 0, _DOUBT_IF_ACTIVE, _DOUBT_IF_DEAD)
    # The rules choose the deflection. Left free, the timer would prefer the one that is nearest to its neighbours'.
    away = np.abs((centres - np.angle(phases)[:, None] / (2 * np.pi) + 0.5) % 1 - 0.5)
    logits = logits - 1e4 * np.maximum(away - _REACH, 0) * (phases != 0)[:, None]
    chances = np.exp(logits - logits.max(axis=1, keepdims=True))
    chances /= chances.sum(axis=1, keepdims=True)
    means = (chances * np.exp(2j * np.pi * centres - 2 * (np.pi**2 * scales) ** 2 / 3)).sum(axis=1)
    # A bipole without activations takes part if its faint signal and its neighbours leave little doubt.
    timed = np.array([len(train) > 0 for train in seen.trains]) | ((np.abs(means) > _SURE) & ~seen.flat)
    places = np.flatnonzero(timed)
    delays = _delays(_drawn(chances, centres, scales, blocked, _luck()), places)
    spans = _spans(delays)
    order = np.argsort(spans)
    span, run = widest_on_path([rows[place] for place in places], delays[order[len(order) // 2]].tolist())
    # Inside a run, a bipole without activations adds nothing to the span, and may be only noise.
    shown = tuple(row for row in run if len(site.trains[row]) or row in (run[0], run[-1]))
    run = shown if len(shown) >= MIN_RUN else run

    silent = {row for row, odds in zip(rows, blocked, strict=True) if odds > 0} - set(run)
    agreed = [train[:0] if row in silent else train for row, train in enumerate(site.trains)]
    return Run(min(span, 1.0) if run else math.nan, run, float(spans[order[int(_LENIENT * len(order))]])), agreed


def _from_clearest_spline(ring: Path, site: Site) -> list[int]:
    """The ring's rows, -1 where it has none. However the catheter is turned, the timer then rounds alike."""
    rows = np.array([-1 if row is None else row for row in ring.rows])
    contrasts = np.append(site.pulses.mean(axis=1) / site.floors, 0)[rows]
    return np.roll(rows, -2 * contrasts.reshape(-1, 2).sum(axis=1).argmax()).tolist()


@cache
def _luck() -> Floats:
    """Draws x bipoles x 3 fixed, evenly spread numbers, given to each spline in turn so that a turn changes nothing."""
    # RandomState's stream is frozen, so a score is the same with any NumPy.
    ranks = np.random.RandomState(0).random_sample((_DRAWS, _timer.BIPOLES, 3)).argsort(axis=0)
    return np.concatenate([np.roll((ranks + 0.5) / _DRAWS, turn, axis=1) for turn in range(0, _timer.BIPOLES, 2)])


@njit(cache=True, nogil=True)
def _drawn(chances: Floats, centres: Floats, scales: Floats, blocked: Floats, luck: Floats) -> Floats:
    """Draws x bipoles: a time as a share of the cycle, or NaN where no wave passes."""
    times = np.full(luck.shape[:2], np.nan)
    for draw in range(len(luck)):
        for place in range(len(chances)):
            which, where, whether = luck[draw, place]
            if whether > 1 / (1 + math.exp(-blocked[place])):
                part = 0
                while part < chances.shape[1] - 1 and which > chances[place, part]:
                    which -= chances[place, part]
                    part += 1
                times[draw, place] = centres[place, part] + scales[place, part] * math.log(where / (1 - where))
    return times


@njit(cache=True, nogil=True)
def _delays(times: Floats, places: np.ndarray) -> Floats:
    """Draws x links, from each of `places` to the next. Those between are stepped over, unless they block the wave."""
    delays, count = np.full((len(times), len(places)), np.nan), times.shape[1]
    for link, start in enumerate(places):
        steps = (places[(link + 1) % len(places)] - start) % count
        if steps <= MAX_SKIPPED + 1:
            for draw, time in enumerate(times):
                delays[draw, link] = (time[(start + steps) % count] - time[start] + 0.5) % 1 - 0.5
                for step in range(1, steps):
                    if math.isnan(time[(start + step) % count]):
                        delays[draw, link] = np.nan
    return delays


@njit(cache=True, nogil=True)
def _spans(delays: Floats) -> Floats:
    spans, links = np.zeros(len(delays)), delays.shape[1]
    for draw in range(len(delays)):
        for sign in (1, -1):
            for start in range(links):
                span = 0.0
                for count in range(1, links):
                    step = sign * delays[draw, (start + count - 1) % links]
                    if not step >= -TIE:
                        break
                    span += step
                    if count >= MIN_RUN - 1:
                        spans[draw] = max(spans[draw], span)
    return spans

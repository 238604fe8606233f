"""Rhythms that are rare in public records, spliced from a patient's own beats.

So the network learns each of them from many patients and not from one. A maker gives None if the record lacks the
beats that it needs.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from egmlab.beats._distortions import strained, tilted, with_f_waves, with_other_p_waves
from egmlab.beats._examples import Example, N, S, V
from egmlab.beats._filters import smooth
from egmlab.beats._leads import RATE, Array

_SPLICED_BEATS = 600
_SINUS_BEATS = 400


def frequent_ectopy(whole: Example, label: int, rng: np.random.Generator) -> Example | None:
    """Normal stretches, runs and bigeminy in turn."""
    pre, lone = whole.gaps, _lone_beats(whole, label)
    if len(lone) < 6:
        return None
    run_beats, rest_beats, in_runs = rng.choice([3, 6, 20, 100]), rng.choice([1, 4, 15, 60]), rng.choice([0.3, 0.8, 1])
    beats: list[int] = []
    gaps: list[float] = []
    first = int(rng.integers(len(lone)))
    while len(beats) < _SPLICED_BEATS:
        first = (first + 1) % len(lone)
        beat = lone[first]
        alike = _alike(pre, lone, beat)
        lead_in = range(max(1, beat - int(rng.geometric(1 / rest_beats)) + 1), beat + 1)
        if whole.labels[lead_in[0]] != N:
            lead_in = lead_in[1:] or lead_in
        beats += lead_in
        gaps += [pre[each] for each in lead_in]
        count = min(int(rng.geometric(1 / run_beats)), 300)
        if rng.random() < in_runs:
            cycle = max(0.33 * RATE, pre[beat] * rng.uniform(0.7, 1.03))
            beats += rng.choice(alike, count).tolist()
            gaps += (cycle * np.exp(rng.normal(0, rng.choice([0.01, 0.02, 0.05]), count))).tolist()
        else:
            for other in rng.choice(alike, count).tolist():
                beats += [beats[-1] + 1, other]
                gaps += [pre[beats[-2]], pre[other]]
        # The pause after a run is sometimes long, as when the sinus node is sick.
        beats.append(beat + 1)
        gaps.append(pre[beat + 1] * (rng.uniform(1, 2.2) if label == S and rng.random() < 0.25 else 1))
    example = _spliced(whole, beats, gaps).of_any_leads(rng)
    return strained(example, (example.labels == S) & (np.roll(example.labels, 1) == S), int(rng.integers(4)), rng)


def wandering_rate(whole: Example, rng: np.random.Generator) -> Example | None:
    """Sinus rhythm whose rate swings widely, and rises only by degrees: to be fast is not to be ectopic."""
    if np.mean(whole.labels == N) <= 0.7:
        return None
    start = int(rng.integers(2, len(whole.ticks) - 502))
    beats = start + np.flatnonzero(whole.labels[start : start + 500] == N)
    beats = beats if len(beats) > 50 else 2 + np.flatnonzero(whole.labels[2:-2] == N)[:500]
    count, knots = np.arange(len(beats)), np.arange(0, 600, rng.choice([8, 20, 50]))
    fast = np.interp(count, knots, rng.random(len(knots)))
    if rng.random() < 0.5:  # it slows at once, as when the vagus acts
        fast *= np.minimum(1, 0.1 + count % rng.integers(20, 120) / 15)
    breathing = rng.uniform(0, 0.08) * np.sin(count * rng.uniform(0.8, 1.5)) + rng.normal(0, 0.012, len(beats))
    gaps = RATE * rng.uniform(0.8, 1.3) * np.exp(breathing * (1 - fast) - rng.uniform(0.3, 0.75) * fast)
    return strained(_spliced(whole, beats, gaps).of_any_leads(rng), 0.5 * fast[1:-1], int(rng.integers(4)), rng)


def fibrillation(whole: Example, rng: np.random.Generator) -> Example | None:
    """Irregular intervals, and small waves in place of P waves. Beats of atrial fibrillation count as normal."""
    if np.mean(whole.labels == N) <= 0.7:
        return None
    start = int(rng.integers(2, len(whole.ticks) - 402))
    beats = start + np.flatnonzero(whole.labels[start : start + 400] != S)
    gaps = RATE * (0.3 + rng.uniform(0.2, 0.65) * rng.lognormal(0, rng.uniform(0.25, 0.5), len(beats)))
    example = _spliced(whole, beats, np.where(whole.labels[beats] == V, whole.gaps[beats], gaps), without_p=True)
    return with_f_waves(example, np.ones(len(example.ticks)), rng).of_any_leads(rng)


def paroxysm(whole: Example, rng: np.random.Generator) -> Example | None:
    """Fast atrial fibrillation that starts and ends amid sinus rhythm."""
    if (beats := _sinus_beats(whole, rng)) is None:
        return None
    gaps, run = whole.gaps[beats], _episode(40, 180, rng)
    cycle = np.median(gaps) * rng.uniform(0.5, 0.85)
    gaps[run] = np.maximum(0.25 * RATE, cycle * (0.6 + 0.4 * rng.lognormal(0, rng.uniform(0.35, 0.65), run.sum())))
    return with_f_waves(_spliced(whole, beats, gaps, without_p=run), run[1:-1], rng).of_any_leads(rng)


def sustained_tachycardia(whole: Example, rng: np.random.Generator) -> Example | None:
    """A long supraventricular one, in which one lead may change beyond recognition."""
    if (beats := _sinus_beats(whole, rng)) is None:
        return None
    gaps, run = whole.gaps[beats], _episode(60, 280, rng)
    cycle = np.clip(np.median(gaps) * rng.uniform(0.42, 0.68), 0.3 * RATE, 0.6 * RATE)
    gaps[run] = cycle * np.exp(rng.normal(0, 0.012, run.sum()))
    example = replace(_spliced(whole, beats, gaps, without_p=run), labels=np.where(run[1:-1], S, N))
    strain, row = _swelling(run, rng), int(rng.integers(2))
    return strained(tilted(example, strain, row, rng), strain, row, rng)


def ventricular_rhythm(whole: Example, rng: np.random.Generator) -> Example | None:
    """From a tachycardia to a rhythm as slow as the sinus node's, which only its shape gives away."""
    if len(lone := _lone_beats(whole, V)) < 6 or (beats := _sinus_beats(whole, rng)) is None:
        return None
    gaps, run = whole.gaps[beats], _episode(30, 200, rng)
    beats[run] = rng.choice(_alike(whole.gaps, lone, rng.choice(lone)), run.sum())
    cycle = max(0.33 * RATE, np.median(gaps) * rng.uniform(0.45, 1.1))
    gaps[run] = cycle * np.exp(rng.normal(0, 0.015, run.sum()))
    return strained(_spliced(whole, beats, gaps), 0.5 * _swelling(run, rng), int(rng.integers(2)), rng).of_any_leads(
        rng
    )


def late_bigeminy(whole: Example, rng: np.random.Generator) -> Example | None:
    """Every second beat is atrial, but only a little early, and its P wave differs only somewhat."""
    if (beats := _sinus_beats(whole, rng)) is None:
        return None
    early = (np.arange(_SINUS_BEATS) % 2 == 1) & (rng.random(_SINUS_BEATS // 20) < 0.6).repeat(20)
    gaps = whole.gaps[beats] * np.select([early, np.roll(early, 1)], [rng.uniform(0.8, 0.91), rng.uniform(1, 1.06)], 1)
    example = replace(_spliced(whole, beats, gaps), labels=np.where(early[1:-1], S, N))
    return with_other_p_waves(example, early[1:-1], rng).of_any_leads(rng)


def _lone_beats(whole: Example, label: int) -> Array:
    """Those of the class that come clearly early, between two normal ones."""
    labels, pre = whole.labels, whole.gaps
    lone = 4 + np.flatnonzero((labels[4:-4] == label) & (labels[3:-5] == N) & (labels[5:-3] == N))
    return lone[(pre[lone] < 0.85 * pre[lone + 1]) & (pre[lone] > 0.33 * RATE)]


def _alike(pre: Array, lone: Array, beat: int) -> Array:
    """As early as the beat and near it, so probably from its focus."""
    return lone[np.argsort(np.abs(np.log(pre[lone] / pre[beat])) + np.abs(lone - beat) / 5000)[:8]]


def _sinus_beats(whole: Example, rng: np.random.Generator) -> Array | None:
    """Some of the beats that stand amid a steady normal rhythm, in order."""
    steady = (np.abs(np.diff(np.log(whole.gaps[1:]))) < 0.08) & (whole.labels[1:-1] == N)
    calm = 1 + np.flatnonzero(np.convolve(steady, np.ones(5), "same") == 5)
    return calm[rng.integers(len(calm) - _SINUS_BEATS) :][:_SINUS_BEATS] if len(calm) > 1.5 * _SINUS_BEATS else None


def _episode(shortest: int, longest: int, rng: np.random.Generator) -> Array:
    length = rng.integers(shortest, longest)
    since = np.arange(_SINUS_BEATS) - rng.integers(20, _SINUS_BEATS - length - 10)
    return (since >= 0) & (since < length)


def _swelling(run: Array, rng: np.random.Generator) -> Array:
    """An amount that drifts through a run, for the beats that splicing keeps."""
    knots = np.arange(0, len(run) + 60, 60)
    return (run * np.interp(np.arange(len(run)), knots, rng.uniform(0.5, 1.2, len(knots))))[1:-1]


def _spliced(whole: Example, beats: ArrayLike, gaps: ArrayLike, without_p: ArrayLike = False) -> Example:
    """Each beat keeps its own P and T waves, and fades into the next between them. The first and last are dropped."""
    x = np.array([lead - smooth(lead, 0.6) for lead in whole.piece.x])
    at, order = np.rint(whole.ticks).astype(int), np.asarray(beats)
    bare, lengths = np.broadcast_to(without_p, len(order)), np.rint(np.asarray(gaps)[1:]).astype(int)
    parts, ticks = [x[:, at[order[0]] - 1 : at[order[0]]]], [1]
    for before, beat, gap, no_p in zip(order[:-1], order[1:], lengths, bare[1:], strict=True):
        time = np.arange(gap)
        tail = x[:, at[before] + np.minimum(time, max(20, at[before + 1] - at[before] - 32))]
        head = x[:, at[beat] + np.maximum(time - gap, min(-20, at[beat - 1] - at[beat] + 20))]
        joint = max(20, gap - (16 if whole.labels[beat] == V else 38))
        fade = np.clip((time - joint) / 10 + 0.5, 0, 1)
        if no_p:
            head = x[:, at[beat] + np.maximum(time - gap, -10)]
            fade = np.clip((time - min(45, gap - 22)) / 12, 0, 1)
        real = not no_p and beat == before + 1 and abs(gap - (at[beat] - at[before])) <= 1
        parts.append(x[:, at[before] : at[beat]] if real else tail * (1 - fade) + head * fade)
        ticks.append(ticks[-1] + parts[-1].shape[1])
    return Example.of("spliced", np.hstack(parts), np.array(ticks[1:-1], float), whole.labels[order[1:-1]])

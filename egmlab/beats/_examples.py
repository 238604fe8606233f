"""Training examples: a record as it is, by single leads, in short strips, and spliced into rhythms that are rare.

Few public records have ectopic beats in long runs, or more of them than normal ones. Splicing makes such records from
a patient's own beats, so that the network learns those rhythms from many patients and not from one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from egmlab.beats._filters import band, cut, smooth
from egmlab.beats._leads import RATE, Array, Piece

N, S, V = 0, 1, 2
_STRIPS_S = (10, 10, 16, 30, 60, 120)
_SPLICED_BEATS = 600


@dataclass(frozen=True, eq=False)
class Example:
    kind: str
    piece: Piece
    ticks: Array
    labels: Array  # indices of classes

    def of_lead(self, lead: int) -> "Example":
        return replace(self, piece=replace(self.piece, x=self.piece.x[[lead]], present=self.piece.present[[lead]]))

    def strip(self, kind: str, middle: float, seconds: float, speed: float = 1.0) -> "Example":
        """A part, played faster by `speed`."""
        start = max(0, middle - seconds * RATE / 2)
        times = np.arange(start, min(start + seconds * RATE, self.piece.x.shape[1] - 1), speed)
        inside = (self.ticks >= times[0]) & (self.ticks <= times[-1])
        x = cut(self.piece.x, times, 0, 1)[..., 0].T
        return _example(kind, x, (self.ticks[inside] - start) / speed, self.labels[inside])


def variants(whole: Example, rng: np.random.Generator) -> Iterator[Example]:
    yield whole
    parts = [
        whole.of_lead(0).strip("one lead", rng.choice(whole.ticks), 900),
        whole.of_lead(1).strip("one lead", rng.choice(whole.ticks), 300),
        _turning(whole.strip("turning", rng.choice(whole.ticks), 300, rng.uniform(0.9, 1.3)), rng),
    ]
    interest = np.convolve(np.isin(whole.labels, (S, V)), np.ones(21), "same") ** 2 + 0.05
    for seconds in _STRIPS_S:
        middle = rng.choice(whole.ticks, p=interest / interest.sum())
        parts.append(_any_leads(whole, rng).strip("strip", middle, seconds))
    # Inside a tachycardia, with neither of its ends in view, nothing shows that it is ectopic.
    yield from (part for part in parts if len(part.ticks) >= 5 and np.mean(part.labels == S) < 0.8)
    for label in (S, S, V):
        if plan := _plan(whole, label, rng):
            example = _any_leads(_spliced(whole, *plan), rng)
            yield _strained(example, (example.labels == S) & (np.roll(example.labels, 1) == S), rng)
    if np.mean(whole.labels == N) > 0.7:
        yield _wandering(whole, rng)
    if np.mean(whole.labels == N) > 0.7 and rng.random() < 0.5:
        yield _any_leads(_fibrillating(whole, rng), rng)


def _turning(example: Example, rng: np.random.Generator) -> Example:
    """The heart's axis moves, as with breathing or a change of posture."""
    x = example.piece.x / example.piece.x.std(axis=1, keepdims=True)
    knots = np.arange(0, x.shape[1] + 1, RATE * rng.choice([1, 3, 20]))
    angle, gain = (np.interp(np.arange(x.shape[1]), knots, rng.normal(0, sd, len(knots))) for sd in (0.2, 0.15))
    x -= [smooth(lead, 0.6) for lead in x]
    turned = np.exp(gain) * (np.cos(angle) * x + np.sin(angle) * [[1], [-1]] * x[::-1])
    return _example(example.kind, turned, example.ticks, example.labels)


def _wandering(whole: Example, rng: np.random.Generator) -> Example:
    """Sinus rhythm whose rate swings widely, and rises only by degrees: to be fast is not to be ectopic."""
    start = int(rng.integers(2, len(whole.ticks) - 502))
    beats = start + np.flatnonzero(whole.labels[start : start + 500] == N)
    beats = beats if len(beats) > 50 else 2 + np.flatnonzero(whole.labels[2:-2] == N)[:500]
    count, knots = np.arange(len(beats)), np.arange(0, 600, rng.choice([8, 20, 50]))
    fast = np.interp(count, knots, rng.random(len(knots)))
    if rng.random() < 0.5:  # it slows at once, as when the vagus acts
        fast *= np.minimum(1, 0.1 + count % rng.integers(20, 120) / 15)
    breathing = rng.uniform(0, 0.08) * np.sin(count * rng.uniform(0.8, 1.5)) + rng.normal(0, 0.012, len(beats))
    gaps = RATE * rng.uniform(0.8, 1.3) * np.exp(breathing * (1 - fast) - rng.uniform(0.3, 0.75) * fast)
    example = _any_leads(_spliced(whole, beats.tolist(), gaps.tolist()), rng)
    return _strained(example, 0.5 * fast[1:-1], rng)


def _strained(example: Example, strain: Array, rng: np.random.Generator) -> Example:
    """At a fast rate the ST segment shifts, and the complex grows or shrinks: in one of two leads, maybe much."""
    x, beats = example.piece.x.copy(), np.zeros(example.piece.x.shape[1])
    beats[example.ticks.astype(int)] = strain
    after = np.arange(-48, 49)
    shift = np.clip((after - 1) / rng.uniform(4, 10), 0, 1) * np.clip((rng.uniform(24, 47) - after) / 10, 0, 1)
    severe = rng.integers(4) if len(x) == 2 else None
    for row, lead in enumerate(x):
        height, much = np.percentile(np.abs(lead), 99), 4 if row == severe else 1
        lead *= np.exp(rng.normal(0, 0.12 * much) * np.convolve(beats, np.exp(-((after / 12) ** 2)), "same"))
        lead += rng.normal(0, 0.25 * much) * height * np.convolve(beats, shift, "same")
    return _example(example.kind, x, example.ticks, example.labels)


def _fibrillating(whole: Example, rng: np.random.Generator) -> Example:
    """Irregular intervals, and small waves in place of P waves. Beats of atrial fibrillation count as normal."""
    start = int(rng.integers(2, len(whole.ticks) - 402))
    beats = start + np.flatnonzero(whole.labels[start : start + 400] != S)
    gaps = RATE * (0.3 + rng.uniform(0.2, 0.65) * rng.lognormal(0, rng.uniform(0.25, 0.5), len(beats)))
    gaps = np.where(whole.labels[beats] == V, np.diff(whole.ticks, prepend=0)[beats], gaps)
    example = _spliced(whole, beats.tolist(), gaps.tolist(), with_p_waves=False)
    for lead in example.piece.x:
        waves = band(rng.normal(size=len(lead)), 4, 9, 0.25)
        lead += waves / waves.std() * np.percentile(np.abs(lead), 99) * rng.uniform(0.005, 0.05)
    return example


def _any_leads(example: Example, rng: np.random.Generator) -> Example:
    return example.of_lead(0) if rng.random() < 0.25 else example


def _example(kind: str, x: Array, ticks: Array, labels: Array) -> Example:
    x = np.ascontiguousarray(x, float)
    return Example(kind, Piece(x, np.ones(x.shape, bool), 0, RATE, 0, x.shape[1]), ticks, labels)


def _plan(whole: Example, label: int, rng: np.random.Generator) -> tuple[list[int], list[float]] | None:
    """Which beats follow one another, and the ticks before each: normal stretches, runs and bigeminy in turn."""
    labels, pre = whole.labels, np.diff(whole.ticks, prepend=np.nan)
    lone = 4 + np.flatnonzero((labels[4:-4] == label) & (labels[3:-5] == N) & (labels[5:-3] == N))
    lone = lone[(pre[lone] < 0.85 * pre[lone + 1]) & (pre[lone] > 0.33 * RATE)]
    if len(lone) < 6:
        return None
    run_beats, rest_beats, in_runs = rng.choice([3, 6, 20, 100]), rng.choice([1, 4, 15, 60]), rng.choice([0.3, 0.8, 1])
    beats: list[int] = []
    gaps: list[float] = []
    first = int(rng.integers(len(lone)))
    while len(beats) < _SPLICED_BEATS:
        first = (first + 1) % len(lone)
        beat = lone[first]
        alike = lone[np.argsort(np.abs(np.log(pre[lone] / pre[beat])) + np.abs(lone - beat) / 5000)[:8]]
        lead_in = range(max(1, beat - int(rng.geometric(1 / rest_beats)) + 1), beat + 1)
        if labels[lead_in[0]] != N:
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
    return beats, gaps


def _spliced(whole: Example, beats: list[int], gaps: list[float], *, with_p_waves: bool = True) -> Example:
    """Each beat keeps its own P and T waves, and fades into the next between them."""
    x = np.array([lead - smooth(lead, 0.6) for lead in whole.piece.x])
    at = np.rint(whole.ticks).astype(int)
    parts, ticks = [x[:, at[beats[0]] - 1 : at[beats[0]]]], [1]
    for before, beat, gap in zip(beats, beats[1:], np.rint(gaps[1:]).astype(int), strict=False):
        time = np.arange(gap)
        tail = x[:, at[before] + np.minimum(time, max(20, at[before + 1] - at[before] - 32))]
        head = x[:, at[beat] + np.maximum(time - gap, min(-20, at[beat - 1] - at[beat] + 20))]
        joint = max(20, gap - (16 if whole.labels[beat] == V else 38))
        fade = np.clip((time - joint) / 10 + 0.5, 0, 1)
        if not with_p_waves:
            head = x[:, at[beat] + np.maximum(time - gap, -10)]
            fade = np.clip((time - min(45, gap - 22)) / 12, 0, 1)
        real = with_p_waves and beat == before + 1 and abs(gap - (at[beat] - at[before])) <= 1
        parts.append(x[:, at[before] : at[beat]] if real else tail * (1 - fade) + head * fade)
        ticks.append(ticks[-1] + parts[-1].shape[1])
    return _example("spliced", np.hstack(parts), np.array(ticks[1:-1], float), whole.labels[beats[1:-1]])

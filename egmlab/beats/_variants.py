"""What training makes of a record: the whole, single leads, short strips, and spliced rhythms."""

from collections.abc import Iterator

import numpy as np

from egmlab.beats import _splicing
from egmlab.beats._distortions import turning
from egmlab.beats._examples import Example, S, V

_STRIPS_S = (10, 10, 16, 30, 60, 120)
_SHARE_OF_RECORDS = {
    _splicing.wandering_rate: 1.0,
    _splicing.fibrillation: 0.5,
    _splicing.paroxysm: 0.6,
    _splicing.sustained_tachycardia: 0.6,
    _splicing.ventricular_rhythm: 1.0,
    _splicing.late_bigeminy: 0.5,
}


def variants(whole: Example, rng: np.random.Generator) -> Iterator[Example]:
    yield whole
    parts = [
        whole.of_lead(0).strip("one lead", rng.choice(whole.ticks), 900),
        whole.of_lead(1).strip("one lead", rng.choice(whole.ticks), 300),
        turning(whole.strip("turning", rng.choice(whole.ticks), 300, rng.uniform(0.9, 1.3)), rng),
    ]
    interest = np.convolve(np.isin(whole.labels, (S, V)), np.ones(21), "same") ** 2 + 0.05
    for seconds in _STRIPS_S:
        middle = rng.choice(whole.ticks, p=interest / interest.sum())
        parts.append(whole.of_any_leads(rng).strip("strip", middle, seconds))
    # Inside a tachycardia, with neither of its ends in view, nothing shows that it is ectopic.
    yield from (part for part in parts if len(part.ticks) >= 5 and np.mean(part.labels == S) < 0.8)
    spliced = [_splicing.frequent_ectopy(whole, label, rng) for label in (S, S, V)]
    spliced += [make(whole, rng) for make, share in _SHARE_OF_RECORDS.items() if rng.random() < share]
    yield from filter(None, spliced)

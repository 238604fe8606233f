"""Sites to learn from: one window at each of many placements, most of them where a run is wide."""

from collections.abc import Iterator

from egmlab.simulation import _catheters
from egmlab.simulation._patient import Site, acquire, make_patient

_WIDE_SPAN = 0.45
_NARROW_CHANCE = 0.2  # that a placement without a wide run is kept
_CORE_CHANCE = 0.12
_STOPS = 70


def survey(*, number: int, sites: int, seed: int) -> Iterator[Site]:
    patient = make_patient(number, seed)
    rng, activation = patient.rng(1), patient.activation
    stops, cores = _catheters.sweep(rng, patient.atrium, _STOPS), _catheters.round_cores(rng, activation)
    done = 0
    while done < sites:
        placement = next(cores if len(activation.cores) and rng.random() < _CORE_CHANCE else stops)
        if rng.random() < _NARROW_CHANCE or _catheters.apparent_span(activation, placement) > _WIDE_SPAN:
            yield from acquire(rng, patient, placement, 1, done, 0)
            done += 1

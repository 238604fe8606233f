"""A simulated patient, and the mapping of their atrium site by site."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from egmlab.procedure import Sex
from egmlab.simulation import _catheters, _ecg, _electrograms, _truth
from egmlab.simulation._activation import Activation, Beats, Rhythm, make_activation
from egmlab.simulation._anatomy import Atrium, Floats, make_atrium
from egmlab.simulation._checks import check_whole_number

FS = 1000.0
GAIN_MV = 0.003
WINDOW_MS = 2500
REFERENCE_MS = 2000
BIPOLES = tuple(f"20A_{first}-{first + 1}" for first in range(1, 20, 2))

_AF, _AT = Rhythm.FIBRILLATION, Rhythm.TACHYCARDIA
_RHYTHMS = (_AF, _AF, _AT, _AF, _AF, Rhythm.SINUS)  # by patient number, so that a small cohort has all three
_DISPERSED_SHARE = {_AF: 0.052, _AT: 0.07, Rhythm.SINUS: 0.0}  # about 5% of a cohort's sites
_MEAN_WINDOWS = 3  # at one placement
_LEAST_GAP_MS = 495  # between the starts of two windows
_MARGIN_MS = 400  # simulated before and after, for the filters to settle
_FAULTY_SHARE = 0.01


@dataclass(frozen=True, kw_only=True, eq=False)
class Site:
    """One simulated window of 2,500 samples at 1 kHz. Signals are channels x samples, in mV."""

    index: int  # in order of time, from 0
    start_ms: int  # on the procedure's clock
    rhythm: Rhythm
    bipoles: Floats = field(repr=False)  # the PentaRay's ten, in catheter order
    unipoles: Floats = field(repr=False)  # its twenty electrodes
    coronary_sinus: Floats = field(repr=False)  # five bipoles
    surface: Floats = field(repr=False)  # in the order of SURFACE_LEADS
    electrodes_mm: Floats = field(repr=False)  # 20 x 3

    # The truth.
    dispersed: bool
    span: float  # of the widest run of neighbouring bipoles, as a share of the cycle
    span_bipoles: tuple[int, ...]  # the rows of that run
    classes: tuple[str, ...]  # of each bipole: "normal", "abnormal" or "unclassified"
    cycle_ms: float
    activations_ms: tuple[Floats, ...] = field(repr=False)  # under each bipole, from the window's start; none on scar
    r_peaks_ms: Floats = field(repr=False)


@dataclass(frozen=True, eq=False)
class Patient:
    number: int
    seed: int
    age_years: int
    sex: Sex
    activation: Activation
    ventricles: _ecg.Ventricles
    recorder: _electrograms.Recorder
    atrial_dipole: Floats
    coronary_sinus_mm: Floats

    @property
    def atrium(self) -> Atrium:
        return self.activation.tissue.atrium

    def rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.number, purpose])


def make_patient(number: int, seed: int, rhythm: Rhythm | str | None = None) -> Patient:
    check_whole_number("number", number, 1)
    check_whole_number("seed", seed, 0)
    if rhythm is not None and rhythm not in list(Rhythm):
        raise ValueError(f"`rhythm` must be one of {', '.join(Rhythm)}, but is {rhythm!r}.")
    rhythm = Rhythm(rhythm or _RHYTHMS[(number - 1) % len(_RHYTHMS)])
    rng = np.random.default_rng([seed, number, 0])
    age, sex = int(np.clip(rng.normal(64, 10), 30, 88)), Sex.MALE if rng.random() < 0.65 else Sex.FEMALE
    atrium = make_atrium(rng)
    activation = make_activation(rng, atrium, rhythm)
    ventricles, recorder = _ecg.make_ventricles(rng), _electrograms.make_recorder(rng, rhythm)
    dipole, sinus = _ecg.atrial_dipole(activation), _catheters.coronary_sinus(atrium)
    return Patient(number, seed, age, sex, activation, ventricles, recorder, dipole, sinus)


def simulate_sites(*, number: int, sites: int, seed: int = 0, rhythm: Rhythm | str | None = None) -> Iterator[Site]:
    """The sites of patient `number` (from 1) in order of time, exactly as `write_export` writes them.

    Of every six patients the third is in tachycardia, the sixth in sinus rhythm and the rest in fibrillation, unless
    `rhythm` says otherwise.
    """
    check_whole_number("sites", sites, 1)
    return map_atrium(make_patient(number, seed, rhythm), sites)


def map_atrium(patient: Patient, sites: int) -> Iterator[Site]:
    """The operator sweeps the wall, seeking dispersion while it is too rare and passing it by otherwise."""
    rng, activation = patient.rng(1), patient.activation
    stops = _catheters.sweep(rng, patient.atrium, sites // (_MEAN_WINDOWS + 1) + 1)
    cores = _catheters.round_cores(rng, activation)
    share = _DISPERSED_SHARE[activation.rhythm] if len(activation.cores) else 0
    clock_ms, done, dispersed = int(rng.integers(1_200_000, 3_000_000)), 0, 0
    while done < sites:
        windows = min(1 + int(rng.poisson(_MEAN_WINDOWS - 1)), sites - done)
        owed = share * min(done + 10, sites) - dispersed
        if owed >= 0.5 and rng.random() < 0.4:
            placement, windows = _catheters.search(activation, cores, dispersed=True), min(windows, 2)
        else:
            ahead = cores if share and rng.random() < 0.05 else stops
            placement = _catheters.search(activation, ahead, dispersed=False) if owed < 0 else next(ahead)
        for site in acquire(rng, patient, placement, windows, done, clock_ms):
            dispersed += site.dispersed
            yield site
        done += windows
        clock_ms = site.start_ms + WINDOW_MS + int(rng.integers(1500, 6000))


def acquire(
    rng: np.random.Generator, patient: Patient, placement: _catheters.Placement, windows: int, index: int, clock_ms: int
) -> Iterator[Site]:
    """Overlapping windows, cut from one unbroken recording during which the catheter drifts."""
    activation, atrium = patient.activation, patient.atrium
    beats = activation.beats(rng, REFERENCE_MS + 2500 * (windows + 1))
    peaks_ms = patient.ventricles.peaks_ms(rng, activation, beats)
    starts = _window_starts(patient, beats, peaks_ms)[:windows]
    samples = starts[-1] + WINDOW_MS + _MARGIN_MS
    kept = np.searchsorted(beats.starts_ms, samples) + 2
    beats = Beats(beats.starts_ms[:kept], beats.patterns[:kept])

    track = _catheters.electrodes(atrium, _catheters.drift(rng, placement, samples // 1200 + 2))
    sinus_track = np.stack([patient.coronary_sinus_mm] * 2)
    steps = np.vstack([_electrograms.upstrokes(activation, beats, each, samples) for each in (track, sinus_track)])
    steps *= _electrograms.contact(rng, activation.rhythm, len(steps) // 2, samples)
    everywhere = np.vstack([track.mean(axis=0), patient.coronary_sinus_mm])
    pickup = _electrograms.ventricular_pickup(rng, atrium, everywhere)
    muscle = _electrograms.muscle_round(activation.tissue, everywhere)
    far_field = pickup @ _ecg.repeat(patient.ventricles.far_field, peaks_ms, samples)
    faulty = rng.random(10) < _FAULTY_SHARE
    unipoles, bipoles = _electrograms.record(
        rng, patient.recorder, steps, far_field, muscle, np.r_[faulty, [False] * 5]
    )
    ventricular = _ecg.repeat(patient.ventricles.dipole, peaks_ms, samples)
    surface = _ecg.surface_leads(rng, patient.atrial_dipole, beats, ventricular)
    signals = np.clip(np.round(np.vstack([bipoles, unipoles[:20], surface]) / GAIN_MV), -32767, 32767) * GAIN_MV
    poor = faulty | _catheters.off_wall(placement)

    for offset, start in enumerate(starts):
        positions = _catheters.along(track, (start + WINDOW_MS / 2) / samples)
        midpoints = _catheters.midpoints(positions)
        under = atrium.nearest(midpoints)
        times = np.where(activation.tissue.silent[under, None], np.nan, activation.times_ms(under, beats) - start)
        activations = [_within_window(row) for row in times]
        intervals = np.concatenate([np.diff(row) for row in activations])
        cycle_ms = float(intervals.mean()) if len(intervals) else activation.cycle_ms
        span, span_bipoles = _truth.widest_run(_truth.delays(times, WINDOW_MS, cycle_ms))
        window = signals[:, start : start + WINDOW_MS]
        yield Site(
            index=index + offset,
            start_ms=clock_ms + start,
            rhythm=activation.rhythm,
            bipoles=window[:10].copy(),
            coronary_sinus=window[10:15].copy(),
            unipoles=window[15:35].copy(),
            surface=window[35:].copy(),
            electrodes_mm=positions.round(3),
            dispersed=span >= _truth.DISPERSED_SPAN,
            span=span,
            span_bipoles=span_bipoles,
            classes=_truth.classes(activation, midpoints, poor),
            cycle_ms=cycle_ms,
            activations_ms=tuple(activations),
            r_peaks_ms=_within_window(peaks_ms - start),
        )


def _within_window(times_ms: Floats) -> Floats:
    return times_ms[(times_ms >= 0) & (times_ms < WINDOW_MS)]


def _window_starts(patient: Patient, beats: Beats, peaks_ms: Floats) -> list[int]:
    """A window is timed by an R peak in fibrillation, and otherwise by the middle of the coronary sinus."""
    references = peaks_ms
    if patient.activation.rhythm is not Rhythm.FIBRILLATION:
        under = patient.atrium.nearest(_catheters.midpoints(patient.coronary_sinus_mm)[2:3])
        references = patient.activation.times_ms(under, beats)[0]
    starts: list[int] = []
    for start in (np.round(references).astype(int) - REFERENCE_MS).tolist():
        if start >= (starts[-1] + _LEAST_GAP_MS if starts else _MARGIN_MS):
            starts.append(start)
    return starts

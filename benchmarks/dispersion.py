"""The dispersion detector against known truth: simulated patients, and sites assembled from real waveforms."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import signal
from sklearn.metrics import roc_auc_score

import egmlab
from benchmarks import cpu_seconds, data_folder
from egmlab import dispersion, markers, simulation
from egmlab.recording import Layout

Floats = NDArray[np.float64]

# The detector was set on simulator seeds below 1000 and on the first three patients. Never tune on the others.
SETTING_PATIENTS = ("iaf1", "iaf2", "iaf5")
HELD_OUT_PATIENTS = ("iaf3", "iaf6", "iaf7")
HELD_OUT_SEED = 1001

RULES_ALONE = Layout.CIRCULAR  # a ring like the PentaRay's, for which the timer is not used
PREVALENCE = 0.05
FS = 1000
SAMPLES = 2500
_STRETCH = 5000
_HALF_WAVE = 45


@dataclass(frozen=True)
class Donor:
    """Five seconds of one real bipole."""

    x: Floats
    activations: NDArray[np.int64]
    cycle: float
    surface: Floats


@dataclass(frozen=True)
class Material:
    donors: dict[str, list[Donor]]  # by record
    noises: list[Floats]  # of real bipoles without contact


def material(patients: Iterable[str], stretches: int = 8) -> Material:
    """The usable bipoles of iafdb whose activations make a plain rhythm, so that a delay has a meaning."""
    found = Material({}, [])
    for procedure in egmlab.read(data_folder() / "iafdb.zip"):
        if not procedure.name.startswith(tuple(patients)):
            continue
        for start in range(0, stretches * _STRETCH, _STRETCH):
            signals = procedure.recordings[0].read(start, start + _STRETCH)
            surface, bipoles = signals[:3], signals[3:] - np.median(signals[3:], axis=1, keepdims=True)
            for x, row in zip(bipoles, markers.compute(bipoles, FS, surface=surface).itertuples(), strict=True):
                if row.quality == "too_weak":
                    found.noises.append(x)
                elif row.quality == "ok" and row.oi >= 0.5 and abs(row.cl_ms * row.df_hz / 1000 - 1) < 0.1:
                    donor = Donor(x, markers.activations(x, FS), row.cl_ms, surface[0])
                    found.donors.setdefault(procedure.name, []).append(donor)
    return found


def assemble(rng: np.random.Generator, source: Material, dispersed: bool, *, whole: bool) -> Floats:
    """A PentaRay site with a span of 75 to 95% of the cycle, or of at most 25%, and the same nuisances in both.

    Each bipole is made of another real bipole's activation waves, placed on one real rhythm. With `whole`, all are
    delayed copies of one unbroken real signal, with its fractionation and its weak beats.
    """
    donors = source.donors[rng.choice(sorted(source.donors))]
    leader = donors[rng.integers(len(donors))]
    shares, spare = _delays(rng, rng.uniform(0.75, 0.95) if dispersed else rng.uniform(0, 0.25))
    dead, doubled = rng.permutation(spare)[: rng.integers(3)], rng.permutation(10)[: rng.integers(4)]
    intervals = np.diff(leader.activations)
    beats = 50 + np.cumsum(np.resize(intervals[np.abs(intervals / leader.cycle - 1) < 0.35], 60))
    far_field = signal.sosfilt(signal.butter(2, 30, "highpass", fs=FS, output="sos"), leader.surface)[-SAMPLES:]
    far_field *= rng.uniform(0, 1.5) / np.ptp(far_field)
    hum_mv, hum_hz = rng.choice([0, rng.uniform(0.02, 0.2)]), rng.choice([50, 60]) + rng.uniform(-0.1, 0.1)

    site = np.zeros((10, SAMPLES))
    for row, share in enumerate(shares):
        donor = leader if whole else donors[rng.integers(len(donors))]
        x = donor.x if whole else _train(rng, donor, beats)
        if row in doubled:
            x = x + rng.choice([-1, 1]) * rng.uniform(0.5, 1.2) * np.roll(
                x, round(rng.uniform(0.2, 0.4) * leader.cycle)
            )
        if row not in dead:
            start = 1500 - round(share * leader.cycle)
            site[row] = x[start : start + SAMPLES] * rng.choice([-1, 1]) * rng.lognormal(0, 0.6) / _size(donor)
        site[row] += rng.uniform(0.3, 1) * far_field
        site[row] += (
            hum_mv * rng.uniform(0.2, 1) * np.sin(2 * np.pi * (hum_hz * np.arange(SAMPLES) / FS + rng.random()))
        )
        noise = source.noises[rng.integers(len(source.noises))]
        site[row] += 0.01 * np.roll(noise, rng.integers(_STRETCH))[:SAMPLES] / noise.std()
    return site


def _delays(rng: np.random.Generator, span: float) -> tuple[Floats, list[int]]:
    """Each bipole's share of the cycle, and the bipoles that can die without changing the span."""
    length = rng.integers(3 if span < 0.85 else 4, 9)
    shares = np.zeros(10)
    shares[:length] = np.linspace(0, span, length)
    shares[length:] = rng.uniform(0, min(span, 0.1), 10 - length)
    spare = [*range(length, 10), *([length // 2] if length > 5 else [])]
    turn = rng.integers(10)
    return np.roll(shares if rng.random() < 0.5 else span - shares, turn), [(row + turn) % 10 for row in spare]


def _waves(donor: Donor) -> Floats:
    return donor.x[donor.activations[:, None] + np.arange(-_HALF_WAVE, _HALF_WAVE + 1)]


def _size(donor: Donor) -> float:
    return float(np.median(np.ptp(_waves(donor), axis=1)))


def _train(rng: np.random.Generator, donor: Donor, beats: NDArray[np.int64]) -> Floats:
    x = np.zeros(_STRETCH)
    waves = _waves(donor) * signal.windows.tukey(2 * _HALF_WAVE + 1, 0.4)
    for beat, wave in zip(beats[beats < _STRETCH - 60], np.resize(waves, (len(beats), waves.shape[1])), strict=False):
        centre = beat + rng.integers(-2, 3)
        x[centre - _HALF_WAVE : centre + _HALF_WAVE + 1] += wave
    return x


def assembled_scores(source: Material, sites: int, *, whole: bool) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    truths = np.arange(sites) % 2 == 0
    made = (assemble(rng, source, truth, whole=whole) for truth in truths)
    scores = [(dispersion.score(x, FS), dispersion.score(x, FS, layout=RULES_ALONE)) for x in made]
    return pd.DataFrame(scores, columns=["score", "score_by_rules"]).assign(truth=truths)


def _resampled_scores(source: Material, sites: int, fs: int) -> Floats:
    """Two rows: the scores of assembled sites as they are, and at another sampling rate."""
    rng = np.random.default_rng(1)
    originals = (assemble(rng, source, n % 2 == 0, whole=False) for n in range(sites))
    return np.array(
        [(dispersion.score(x, FS), dispersion.score(signal.resample_poly(x, fs, FS, axis=1), fs)) for x in originals]
    ).T


def _unrelated_scores(source: Material, sites: int) -> Floats:
    """Two rows, with the timer and without: ten real bipoles from other moments and places, which no wave joins."""
    rng, donors = np.random.default_rng(2), [donor for each in source.donors.values() for donor in each]
    made = (np.array([donors[n].x[:SAMPLES] for n in rng.choice(len(donors), 10, replace=False)]) for _ in range(sites))
    return np.array([(dispersion.score(x, FS), dispersion.score(x, FS, layout=RULES_ALONE)) for x in made]).T


def simulated_sites(seed: int, patients: int, sites: int) -> Iterator[tuple[int, simulation.Site]]:
    for number in range(1, patients + 1):
        for site in simulation.simulate_sites(number=number, sites=sites, seed=seed):
            yield number, site


def simulated_scores(sites: Iterable[tuple[int, simulation.Site]]) -> pd.DataFrame:
    """The detector's scores, and amplitude features that would tell if the task were trivial."""
    rows = []
    for number, site in sites:
        leads = site.surface[[0, 1, 6]]
        found = dispersion.assess(site.bipoles, FS, surface=leads)
        sizes, vavp = np.ptp(site.bipoles, axis=1), dispersion.describe(site.bipoles)
        rows.append(
            {
                "patient": number,
                "truth": site.dispersed,
                "true_span": site.span,
                "judged": not found.reason,
                "score": found.score,
                "score_without_ecg": dispersion.score(site.bipoles, FS),
                "score_by_rules": dispersion.score(site.bipoles, FS, layout=RULES_ALONE, surface=leads),
                "largest peak-to-peak": sizes.max(),
                "median peak-to-peak": np.median(sizes),
                "smallest peak-to-peak": sizes.min(),
                "RMS": site.bipoles.std(),
                "VAVp mean": vavp.mean_mv,
                "VAVp kurtosis": vavp.kurtosis,
            }
        )
    return pd.DataFrame(rows)


def figures(truth: pd.Series, score: pd.Series) -> dict[str, float]:
    """A site that was not judged counts as not dispersed. F1 is for a cohort in which 5% of the sites are."""
    sensitivity, specificity = (score[truth] >= 0.5).mean(), (score[~truth] < 0.5).mean()
    hits, false_alarms = PREVALENCE * sensitivity, (1 - PREVALENCE) * (1 - specificity)
    f1 = 2 * hits / (hits + false_alarms + PREVALENCE)
    return {"AUC": roc_auc_score(truth, score), "sensitivity": sensitivity, "specificity": specificity, "F1": f1}


def _show(title: str, truth: pd.Series, score: pd.Series) -> None:
    print(f"  {title}: " + ", ".join(f"{name} {value:.3f}" for name, value in figures(truth, score).items()))


def _cost(sites: list[simulation.Site]) -> float:
    """The detector's CPU time over that of the same bipoles' markers."""
    seconds = np.zeros((5, 2))
    for repeat in seconds:
        for site in sites:
            for column, function in enumerate((dispersion.assess, markers.compute)):
                repeat[column] += cpu_seconds(partial(function, site.bipoles, FS, surface=site.surface[[0, 1, 6]]))
    return float(np.median(seconds[:, 0] / seconds[:, 1]))


def _on_simulated_patients() -> None:
    table = simulated_scores(simulated_sites(HELD_OUT_SEED, patients=240, sites=100))
    print(f"Simulated: {len(table)} sites, {table.truth.sum()} dispersed, {table.judged.mean():.1%} judged")
    _show("with ECG leads", table.truth, table.score)
    _show("without", table.truth, table.score_without_ecg)
    _show("by the rules alone", table.truth, table.score_by_rules)
    false_alarms = table[~table.truth & (table.score >= 0.5)]
    print(
        f"  {len(false_alarms)} false alarms, {(false_alarms.true_span >= 0.5).sum()} with a true span of 0.5 or more"
    )
    rng, patients = np.random.default_rng(0), [rows for _, rows in table.groupby("patient")]
    draws = (pd.concat([patients[i] for i in rng.integers(len(patients), size=len(patients))]) for _ in range(300))
    spread = pd.DataFrame(figures(draw.truth, draw.score) for draw in draws).quantile([0.025, 0.975])
    print("  95% intervals, by patient: " + ", ".join(f"{n} {a:.3f}-{b:.3f}" for n, (a, b) in spread.items()))
    for feature in table.columns[7:]:
        auc = roc_auc_score(table.truth, table[feature])
        print(f"  {feature} alone: AUC {max(auc, 1 - auc):.3f}")


def main() -> None:
    _on_simulated_patients()
    source = material(HELD_OUT_PATIENTS)
    print(f"Assembled from {', '.join(HELD_OUT_PATIENTS)}: 1000 sites of each kind, half of them dispersed")
    for title, whole in (("activation waves", False), ("whole signals", True)):
        table = assembled_scores(source, 1000, whole=whole)
        _show(title, table.truth, table.score)
        _show(f"{title}, by the rules alone", table.truth, table.score_by_rules)
    timed, by_rules = (_unrelated_scores(material(HELD_OUT_PATIENTS[:2]), 500) >= 0.5).mean(axis=1)
    print(f"  unrelated bipoles in fibrillation: {timed:.1%} called dispersed, and {by_rules:.1%} by the rules alone")
    for fs in (500, 2000):
        before, after = _resampled_scores(source, 200, fs)
        flipped, change = ((before >= 0.5) != (after >= 0.5)).mean(), np.quantile(np.abs(after - before), 0.95)
        print(f"  resampled to {fs} Hz: {flipped:.1%} of verdicts change, and 95% of scores by under {change:.3f}")
    sites = [site for _, site in simulated_sites(HELD_OUT_SEED, patients=6, sites=40)]
    dispersed = [site for site in sites if site.dispersed]
    print(f"Cost: {_cost(sites):.2f} of that of a site's markers, and {_cost(dispersed):.2f} at dispersed sites")

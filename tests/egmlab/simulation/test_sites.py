from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from egmlab.simulation import SURFACE_LEADS, Rhythm, _electrograms, _truth, simulate_sites
from egmlab.simulation._patient import make_patient


@pytest.fixture(scope="module")
def cohort():
    return [list(simulate_sites(number=number, sites=60)) for number in range(1, 7)]


@pytest.fixture(scope="module")
def sites(cohort):
    return [site for patient in cohort for site in patient]


@pytest.fixture(scope="module")
def patient():
    return make_patient(1, 0)


def test_a_small_cohort_has_every_rhythm_and_class(cohort, sites):
    assert [site.index for site in cohort[0]] == list(range(60))
    assert {site.rhythm for site in sites} == set(Rhythm)
    assert {name for site in sites for name in site.classes} == {"normal", "abnormal", "unclassified"}
    assert len({round(np.mean([site.cycle_ms for site in patient])) for patient in cohort}) >= 5


def test_dispersion_is_rare_and_amplitude_does_not_give_it_away(sites):
    dispersed = np.array([site.dispersed for site in sites])
    assert 0.03 < dispersed.mean() < 0.08
    assert not any(site.dispersed for site in sites if site.rhythm is Rhythm.SINUS)
    features = np.array(
        [(np.ptp(s.bipoles, axis=1).mean(), s.bipoles.std(), abs(s.bipoles).max(0).mean()) for s in sites]
    )
    aucs = mannwhitneyu(features[dispersed], features[~dispersed]).statistic / (dispersed.sum() * (~dispersed).sum())
    assert (abs(aucs - 0.5) < 0.25).all()


@pytest.mark.parametrize(
    ("phases", "span", "bipoles"),
    [
        ([0, 0, 0, 0.35, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7], 0.7, (2, 3, 4)),
        ([0.35, 0, 0, 0, 0, 0, 0.7, 0.7, 0.7, 0.7], 0.7, (9, 0, 1)),  # round the ring, with the other slope
        ([0, 0.4] * 5, 0, ()),  # large delays, but no two in a row with one sign
        ([0, 0, 0.2, np.nan, 0.6, 0.6, 0.6, 0.6, 0, 0], 0, ()),  # scar breaks a run
        (np.arange(10) / 10, 0.9, None),
    ],
)
def test_the_span_of_known_activations(phases, span, bipoles):
    times = 200 * (np.array(phases)[:, None] + np.arange(-2, 15))
    found, rows = _truth.widest_run(_truth.delays(times, 2500, 200).round(9))
    assert found == pytest.approx(span)
    assert rows == bipoles or (bipoles is None and len(rows) == 10)


def test_deflections_lie_at_the_true_activations(sites):
    offsets = []
    for site in sites[::5]:
        for signal, times, name in zip(site.bipoles, site.activations_ms, site.classes, strict=True):
            if name == "normal" and len(times):
                slope = abs(np.diff(signal))
                beats = [slope[time - 60 : time + 60] for time in times[(times > 60) & (times < 2430)].astype(int)]
                offsets.append(np.mean(beats, axis=0).argmax() - 60)
    assert np.percentile(np.abs(offsets), 90) < 10


def test_voltage_follows_the_class(sites):
    heights = np.ptp([site.bipoles for site in sites], axis=2)
    classes = np.array([site.classes for site in sites])
    normal, abnormal, poor = (np.median(heights[classes == name]) for name in ("normal", "abnormal", "unclassified"))
    assert normal > 1.4 * abnormal > 2 * poor


def test_overlapping_windows_share_their_samples_while_the_catheter_drifts(cohort):
    overlapping = [(a, b) for a, b in pairwise(cohort[0]) if b.start_ms - a.start_ms < 2500]
    assert len(overlapping) > 25
    for first, second in overlapping:
        gap = second.start_ms - first.start_ms
        np.testing.assert_array_equal(first.bipoles[:, gap:], second.bipoles[:, :-gap])
        assert 0 < np.median(np.linalg.norm(first.electrodes_mm - second.electrodes_mm, axis=1)) < 3


def test_the_pentaray_keeps_its_spacing(sites):
    splines = np.array([site.electrodes_mm for site in sites]).reshape(-1, 4, 3)
    assert np.abs(np.linalg.norm(np.diff(splines, axis=1), axis=2) - [2, 6, 2]).max() < 0.01


def test_the_surface_leads_obey_einthoven_and_peak_at_the_r_waves(sites):
    for site in sites[::20]:
        lead = dict(zip(SURFACE_LEADS, site.surface, strict=True))
        np.testing.assert_allclose(lead["I"] + lead["III"], lead["II"], atol=0.005)
        np.testing.assert_allclose(lead["aVR"] + lead["aVL"] + lead["aVF"], 0, atol=0.005)
        assert np.abs(site.r_peaks_ms - lead["V5"].argmax()).min() < 8


def test_the_atrium_is_a_closed_surface_of_a_likely_size(patient):
    triangles = patient.atrium.triangles
    edges = {(a, b) for turn in range(3) for a, b in np.roll(triangles, turn, axis=1)[:, :2].tolist()}
    assert edges == {(b, a) for a, b in edges}
    assert len(patient.atrium.vertices) - len(edges) / 2 + len(triangles) == 2
    assert 80 < patient.atrium.volume_ml < 220


def test_a_wave_turns_once_round_each_core(patient):
    atrium, activation = patient.atrium, patient.activation
    assert len(activation.cores) >= 2
    for core in activation.cores:
        first, second = np.linalg.svd(atrium.normals[core, None])[2][1:]
        angles = np.linspace(0, 2 * np.pi, 60)[:, None]
        loop = atrium.nearest(atrium.vertices[core] + 7 * (np.cos(angles) * first + np.sin(angles) * second))
        assert abs(((np.diff(activation.phase[loop]) + 0.5) % 1 - 0.5).sum()) == pytest.approx(1)


def test_the_kernel_shares_a_firing_between_samples_and_positions():
    steps, weights = np.zeros((10, 1)), np.array([[[1.0], [3.0]]])
    _electrograms._add_firings(steps, np.array([[-1, 2.5, 9.5, np.nan]]), np.full((1, 4), 2.0), weights)
    assert steps[:, 0].tolist() == [0, 0, 1.5, 1.5, 0, 0, 0, 0, 0, 0]


def test_the_rhythm_can_be_chosen():
    (site,) = simulate_sites(number=1, sites=1, rhythm="sinus")
    assert site.rhythm is Rhythm.SINUS
    assert site.cycle_ms > 600


@pytest.mark.parametrize("bad", [{"number": 0}, {"sites": 0}, {"sites": 2.5}, {"seed": -1}, {"rhythm": "AF"}])
def test_a_bad_argument_is_named_at_once(bad):
    with pytest.raises(ValueError, match=f"`{next(iter(bad))}` must"):
        simulate_sites(**{"number": 1, "sites": 1} | bad)

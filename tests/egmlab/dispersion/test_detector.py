import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import signal

from benchmarks import dispersion as benchmark
from egmlab import dispersion

DISPERSED = [0, 0.4, 0.8, 0.8, 0.8, 0.8, 0.8, 0.8, 0.8, 0.8]
PLANAR = [0, 0.03, 0.08, 0.12, 0.2, 0.25, 0.2, 0.15, 0.07, 0.02]
T = np.arange(2500) / 1000


def train(times_s, width_s=0.004, hz=90):
    u = np.clip(T - np.asarray(times_s)[:, None], -0.1, 0.1)
    return (np.exp(-((u / width_s) ** 2) / 2) * np.sin(2 * np.pi * hz * u + 0.5)).sum(axis=0)


def site(shares, cycle_s=0.2):
    beats = 0.05 + cycle_s * np.arange(-2, 2.5 / cycle_s + 1)
    clean = np.array([train(beats + share * cycle_s) for share in shares])
    return clean + np.random.default_rng(0).normal(0, 0.01, clean.shape)


def test_it_explains_itself():
    found = dispersion.assess(site([0, 0.35, 0.7]), 1000)
    assert (found.dispersed, found.bipoles, found.reason) == (True, (0, 1, 2), "")
    assert (found.span, found.cl_ms) == pytest.approx((0.7, 200), rel=0.01)
    assert found.activations[1] == pytest.approx(120 + 200 * np.arange(12), abs=3)
    assert dispersion.assess(site([0.7, 0.35, 0]), 1000).bipoles == (2, 1, 0)


@pytest.mark.parametrize(
    ("shares", "span"),
    [([0, 0.3, 0.6], 0.6), ([0, 0.4, 0, 0.4], 0), ([0, 0.2, 0.4, 0.3, 0.6], 0.4), ([0, 0, 0], 0), (PLANAR, 0.25)],
)
def test_only_delays_of_one_sign_add_up(shares, span):
    found = dispersion.assess(site(shares), 1000)
    assert (found.dispersed, found.reason) == (False, "")
    assert found.span == pytest.approx(span, abs=0.02)


@pytest.mark.parametrize(
    ("near_miss", "far_miss"),
    [([0, 0.2, 0.4, 0.38, 0.58, 0.78], [0, 0.2, 0.4, 0.2, 0.4, 0.6]), ([0, 0.2, 0.4, 0.92], [0, 0.2, 0.4, 0.2])],
)
def test_a_run_that_one_doubtful_sign_breaks_ranks_higher_but_is_not_dispersed(near_miss, far_miss):
    near, far = (dispersion.assess(site(shares), 1000) for shares in (near_miss, far_miss))
    assert (near.span, far.span) == pytest.approx((0.4, 0.4), abs=0.01)
    assert (near.score, far.score) == pytest.approx(1 / (1 + np.exp([0.2 * 2.95, 2.95])), abs=0.02)


@pytest.mark.parametrize(
    ("layout", "slots", "dispersed"),
    [
        (None, [8, 9, 0], True),
        ("linear", [8, 9, 0], False),
        ("circular", [4, 5, 0], True),
        ("pentaray", [0, 2, 3], True),
        ("linear", [0, 1, 6], False),
        ("grid", [3, 4, 5], True),
        ("grid", [1, 4, 7], True),
        ("grid", [2, 3, 4], False),
        ("octaray", [32, 37, 2], True),
        ("octaray", [3, 4, 5], False),
    ],
)
def test_it_knows_each_catheters_neighbours(layout, slots, dispersed):
    assert dispersion.assess(site([0, 0.4, 0.8]), 1000, layout=layout, slots=slots).dispersed is dispersed


def dead(x):
    x[4], x[6], x[7] = 0, np.nan, np.random.default_rng(1).normal(0, 0.3, len(T))
    return x


def far_field(x):
    x[5] *= 0
    return x + 4 * train([0.3, 0.87, 1.71, 2.2], 0.015, 25)


NUISANCES = {
    "amplitude": lambda x: x * np.geomspace(0.02, 20, 10)[:, None],
    "dead bipoles": dead,
    "hum": lambda x: x + 2 * np.sin(2 * np.pi * 49.9 * T + np.arange(10)[:, None]) + np.sin(2 * np.pi * 149.7 * T),
    "wander": lambda x: x + 5 + 3 * np.sin(2 * T),
    "far field": far_field,
    "double potentials": lambda x: x + 1.2 * np.roll(x, 70, axis=1) * (np.arange(10)[:, None] % 2),
    "a gap": lambda x: np.where(np.abs(T - 1) < 0.2, np.nan, x),
}


@pytest.mark.parametrize("nuisance", NUISANCES)
def test_it_is_not_fooled_by(nuisance):
    assert dispersion.score(NUISANCES[nuisance](site(DISPERSED)), 1000) >= 0.5
    assert dispersion.assess(NUISANCES[nuisance](site(PLANAR)), 1000).span < 0.3


def test_a_faint_bipole_is_timed_by_its_usual_cycle():
    x = site([0, 0.4, 0.8])
    x[1] = 0.3 * x[1] + np.random.default_rng(2).normal(0, 0.06, len(T))
    found = dispersion.assess(x, 1000)
    assert (found.bipoles, found.span) == ((0, 1, 2), pytest.approx(0.8, abs=0.01))
    assert found.activations[1] % 200 == pytest.approx(130, abs=6)


def test_noise_is_not_taken_for_a_faint_bipole():
    x = np.vstack([site([0, 0.1, 0.2]), np.random.default_rng(3).normal(0, 0.1, (100, len(T)))])
    assert not any(map(len, dispersion.assess(x, 1000).activations[3:]))


@pytest.mark.parametrize(
    ("signals", "fs", "reason"),
    [
        (np.zeros((10, 2500)), 1000, "No atrial rhythm"),
        (np.full((10, 2500), np.inf), 1000, "No atrial rhythm"),
        (np.random.default_rng(0).normal(size=(10, 2500)), 1000, "No atrial rhythm"),
        (np.vstack([site([0, 0.4]), np.zeros(2500)]), 1000, "No three neighbouring"),
        (np.ones((2, 2500)), 1000, "fewer than three"),
        (np.ones((10, 3)), 1000, "shorter"),
        (np.ones((10, 2500)), 100, "sampling rate"),
    ],
)
def test_it_says_why_it_cannot_judge(signals, fs, reason):
    found = dispersion.assess(signals, fs)
    assert reason in found.reason
    assert (found.score, found.dispersed, len(found.activations)) == (0, False, len(signals))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"layout": "basket"}, "layout must be one of"),
        ({"slots": [0, 1]}, "2 entries"),
        ({"slots": [0, 1, 1]}, "same place"),
        ({"slots": [0, 1, 10], "layout": "pentaray"}, "has 10 bipoles"),
        ({"surface": np.zeros(7)}, "surface has 7"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        dispersion.assess(np.zeros((3, 2500)), 1000, **arguments)


@given(arrays(float, (4, 300)), arrays(float, (1, 300)))
def test_any_content_gives_a_score(signals, surface):
    assert 0 <= dispersion.score(signals, 250, surface=surface) <= 1


@pytest.fixture(scope="module")
def source(data):
    return benchmark.material(benchmark.SETTING_PATIENTS, stretches=2)


@given(st.integers(0, 999), st.integers(0, 4), arrays(int, (10, 1), elements=st.sampled_from([-1, 1])))
def test_polarity_turn_and_gain_change_nothing(source, seed, splines, signs):
    x = benchmark.assemble(np.random.default_rng(seed), source, seed % 2, whole=False)
    score = dispersion.score(x, 1000)
    assert dispersion.score(np.roll(x * signs, 2 * splines, axis=0), 1000) == pytest.approx(score, abs=1e-9)
    assert dispersion.score(x * 10.0 ** (splines - 2), 1000) == pytest.approx(score, abs=1e-6)


@given(arrays(float, 10, elements=st.floats(0.05, 0.1)), st.sampled_from([500, 977, 1200, 2034, 4000]))
def test_the_sampling_rate_changes_little(steps, fs):
    x = site(np.cumsum(steps))
    resampled = signal.resample(x, round(2.5 * fs), axis=1)
    assert dispersion.score(resampled, fs, layout="linear") == pytest.approx(
        dispersion.score(x, 1000, layout="linear"), abs=0.03
    )


@pytest.mark.parametrize("whole", [False, True])
def test_sites_assembled_from_real_signals(source, whole):
    table = benchmark.assembled_scores(source, 120, whole=whole)
    found = benchmark.figures(table.truth, table.score)
    assert found["AUC"] >= 0.97
    assert min(found["sensitivity"], found["specificity"]) >= 0.9


def test_simulated_patients():
    table = benchmark.simulated_scores(benchmark.simulated_sites(seed=1, patients=2, sites=60))
    assert benchmark.figures(table.truth, table.score)["AUC"] >= 0.9  # few sites: the benchmark has the real figure

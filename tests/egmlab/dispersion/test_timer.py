import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from safetensors.numpy import save_file
from scipy import signal, stats

from egmlab import dispersion
from egmlab.dispersion import _folds, _likely, _timer, _training
from egmlab.simulation._survey import survey
from egmlab.simulation._truth import widest_run
from tests.egmlab.dispersion.test_detector import site, train

RUN = np.array([0, 0.2, 0.4, 0.6, 0.8, 0.8, 0.8, 0.8, 0.8, 0.8])


@pytest.mark.parametrize("cycle_s", [0.13, 0.2, 0.35])
@pytest.mark.parametrize("span", [0.6, 0.66, 0.74, 0.9])
def test_clean_signals_keep_their_span(span, cycle_s):
    shares = span * np.array([0, 0.25, 0.5, 0.75, 1, 0.8, 0.9, 0.5, 0.6, 0.2])
    found = dispersion.assess(site(shares, cycle_s), 1000)
    assert (found.span, found.bipoles) == (pytest.approx(span, abs=0.02), (0, 1, 2, 3, 4))


def test_rows_in_another_order_and_a_missing_one():
    slots = [7, 0, 9, 4, 3, 1, 5, 8, 6]
    found = dispersion.assess(site(RUN)[slots], 1000, slots=slots)
    assert found.dispersed
    assert "0134" in "".join(str(slots[row]) for row in found.bipoles)


@pytest.mark.parametrize("value", [0, 5, np.nan, np.random.default_rng(1).normal(0, 0.02, 2500)])
@pytest.mark.parametrize("row", [2, 3])
def test_a_dead_bipole_is_stepped_over_however_sure_its_neighbours_make_its_time(row, value, monkeypatch):
    monkeypatch.setattr(_likely, "_SURE", 0)
    x = site(np.array([0, 0.13, 0.26, 0.39, 0.52, 0.65, 0.78, 0.6, 0.7, 0.3]))
    x[row] = value
    found = dispersion.assess(x, 1000)
    assert found.bipoles == tuple(other for other in range(7) if other != row)
    assert found.span == pytest.approx(0.78, abs=0.02)


@given(arrays(float, 10, elements=st.floats(0.05, 0.1)), st.sampled_from([500, 977, 1200, 2034, 4000]))
def test_the_sampling_rate_changes_little(steps, fs):
    x = site(np.cumsum(steps))
    resampled = signal.resample(x, round(2.5 * fs), axis=1)
    assert dispersion.assess(resampled, fs).span == pytest.approx(dispersion.assess(x, 1000).span, abs=0.02)


@pytest.mark.parametrize("fs", [200, 250])
def test_the_lowest_sampling_rates(fs):
    beats = 0.05 + 0.2 * np.arange(-2, 14)
    x = np.array([train(beats + 0.2 * share, 0.008, 45) for share in (0, 0.2, 0.4, 0.6, 0.8, 0.6, 0.7, 0.4, 0.5, 0.2)])
    x += np.random.default_rng(0).normal(0, 0.01, x.shape)
    assert dispersion.assess(signal.resample_poly(x, fs, 1000, axis=1), fs).span == pytest.approx(0.8, abs=0.03)


def test_means_over_the_cycles_are_numpys():
    rng = np.random.default_rng(0)
    x, grid = rng.normal(size=100), rng.uniform(-5, 105, (6, 8))
    values = np.interp(grid, np.arange(100), x)
    expected = [values.mean(axis=0), np.abs(values).mean(axis=0), np.sqrt(np.abs(values)).mean(axis=0)]
    np.testing.assert_allclose(_folds._means(x, grid)[:3], expected)


def test_a_survey_has_one_window_of_each_placement_and_many_wide_runs():
    sites = list(survey(number=1, sites=20, seed=20))
    assert [each.index for each in sites] == list(range(20))
    assert 8 <= sum(each.span > 0.45 for each in sites) < 20


def test_a_bipole_with_a_rhythm_of_its_own_is_in_no_run():
    x = site(RUN)
    x[2] = train(np.cumsum(np.random.default_rng(0).uniform(0.11, 0.21, 18)))
    assert 2 not in dispersion.assess(x, 1000).bipoles


@given(arrays(float, 10, elements=st.sampled_from([-0.45, -0.3, -0.1, 0.05, 0.2, 0.4, np.nan])))
def test_a_draws_span_is_that_of_the_definition(delays):
    assert _likely._spans(delays[None])[0] == pytest.approx(widest_run(delays)[0])


def test_draws_follow_the_mixture():
    chances, centres = np.tile([0.25, 0.75], (10, 1)), np.tile([0.2, 0.6], (10, 1))
    times = _likely._drawn(chances, centres, np.full((10, 2), 0.01), np.full(10, np.log(1 / 4)), _likely._luck())
    assert np.isnan(times).mean() == pytest.approx(0.2, abs=0.02)
    for time in (0.19, 0.4, 0.61):
        expected = stats.logistic.cdf(time, centres[0], 0.01) @ chances[0]
        assert np.mean(times[~np.isnan(times)] < time) == pytest.approx(expected, abs=0.04)


def test_training_lowers_the_loss_and_numpy_runs_what_torch_fitted(monkeypatch, tmp_path):
    monkeypatch.setattr(_training, "_SITES", 4)
    examples, told = _training._examples((20, 1)), []
    _timer.save(_training._fit(examples, 12, told.append), tmp_path / "timer")
    assert float(told[-1].split()[-1]) < float(told[0].split()[-1]) - 0.5
    weights = {name: each.astype(float) for name, each in _timer.load(tmp_path / "timer").items()}
    x = examples[0].inputs[None].astype(float)
    in_torch = _timer.timing({name: torch.from_numpy(each) for name, each in weights.items()}, torch.tensor(x), torch)
    for ours, theirs in zip(_timer.timing(weights, x), in_torch, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-6)


def test_a_timer_of_a_later_format_is_refused(tmp_path):
    save_file(
        {"x": np.zeros(1)},
        tmp_path / "timer",
        {"format": _timer.FORMAT, "format_version": str(_timer.FORMAT_VERSION + 1)},
    )
    with pytest.raises(ValueError, match="this release"):
        _timer.load(tmp_path / "timer")

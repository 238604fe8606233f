import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread

from egmlab.dispersion.vavp import describe
from egmlab.simulation import sawtooth


def test_the_kurtosis_table():
    table = sawtooth.kurtosis_table().set_index("delayed")
    expected = [
        [0.0400, 4.280166, 17.956660],
        [0.1200, 2.072051, 2.985336],
        [0.2004, 1.334649, 0.282145],
        [0.3076, 0.730204, -1.019215],
    ]
    np.testing.assert_allclose(table.loc[[0, 2, 5, 9]], expected, atol=5e-7, rtol=0)
    assert table["kurtosis"][1:].round(2).tolist() == [6.68, 2.99, 1.76, 0.91, 0.28, -0.19, -0.54, -0.81, -1.02]


def test_fractionated_and_delayed_leads_together():
    found = describe(sawtooth.site([8] * 3 + [1] * 7, delayed=2))
    assert [found.mean_mv, found.skewness, found.kurtosis] == pytest.approx([0.133839, 1.971997, 2.548700], abs=5e-7)


@given(st.lists(st.integers(1, 19), min_size=10, max_size=10), st.integers(0, 9), st.integers(-300, 300))
def test_every_lead_has_the_same_energy_and_its_own_delay(degrees, delayed, delay):
    signals = sawtooth.site(degrees, delayed=delayed, delay=delay)
    np.testing.assert_allclose((signals**2).sum(axis=1), 67)
    for lead, undelayed in enumerate(sawtooth.site(degrees)):
        np.testing.assert_array_equal(signals[lead], np.roll(undelayed, lead * delay * (lead <= delayed)))


@pytest.mark.parametrize(
    "arguments",
    [{"degrees": 0}, {"degrees": 20}, {"degrees": 1.5}, {"degrees": [1, 2]}, {"delayed": 10}, {"delay": 0.5}],
)
def test_a_bad_argument_is_named(arguments):
    with pytest.raises(ValueError, match=f"`{next(iter(arguments))}` must"):
        sawtooth.site(**arguments)


def test_a_delay_of_100_samples_has_only_five_positions():
    curve = sawtooth.delay_experiment([100])["kurtosis"]
    assert curve[3:].round(2).tolist() == [0.16] * 6


def test_kurtosis_falls_with_delay_and_with_fractionation():
    combined = sawtooth.delay_and_fractionation_experiment(runs=5)
    assert (combined.groupby("degree")["kurtosis"].diff().dropna() < 0).all()
    curves = sawtooth.fractionation_experiment(runs=10).groupby("highest_degree")["kurtosis"]
    assert (curves.first() > curves.last() + 2).all()


def test_the_figures_and_tables_are_written_and_a_seed_fixes_them(tmp_path):
    paths = sawtooth.draw_figures(tmp_path / "new" / "folder", seed=3, runs=2)
    assert [path.name for path in paths[:3]] == ["figure-4.png", "figure-5.png", "kurtosis.csv"]
    assert all(imread(path).std() > 0.05 for path in paths[:2])
    assert pd.read_csv(paths[2])["kurtosis"][9] == -1.019215
    written = pd.read_csv(paths[-1])
    np.testing.assert_allclose(written, sawtooth.fractionation_experiment(seed=3, runs=2), atol=1e-6)
    assert not np.allclose(written, sawtooth.fractionation_experiment(seed=4, runs=2))


def test_no_runs_are_refused_before_anything_is_written(tmp_path):
    with pytest.raises(ValueError, match="`runs`"):
        sawtooth.draw_figures(tmp_path / "out", runs=0)
    assert not (tmp_path / "out").exists()

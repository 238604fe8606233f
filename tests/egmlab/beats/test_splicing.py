import numpy as np
import pytest

from egmlab.beats import _splicing
from egmlab.beats._examples import Example, N, S, V
from tests.builders.ecg import ecg

SINUS_TICKS = 0.8 * 128


def record(symbols):
    leads, peaks = ecg(symbols, 128)
    return Example.of("whole", leads, peaks.astype(float), np.array(["NSV".index(each) for each in symbols]))


@pytest.fixture(scope="module")
def whole():
    return record(("N" * 99 + "V") * 8 + "N" * 10)


@pytest.mark.parametrize(
    ("make", "label", "in_a_run", "shares"),
    [
        (_splicing.sustained_tachycardia, S, True, (0.41, 0.69)),
        (_splicing.ventricular_rhythm, V, True, (0.44, 1.11)),
        (_splicing.late_bigeminy, S, False, (0.79, 0.92)),
    ],
)
def test_the_labels_are_on_the_beats_that_were_moved(whole, make, label, in_a_run, shares):
    example = make(whole, np.random.default_rng(0))
    ectopic = np.flatnonzero(example.labels == label)
    assert set(example.labels) == {N, label}
    assert np.diff(ectopic).min() == (1 if in_a_run else 2)
    assert shares[0] < np.nanmedian(example.gaps[ectopic]) / SINUS_TICKS < shares[1]
    assert np.nanmedian(example.gaps[example.labels == N]) == pytest.approx(SINUS_TICKS, rel=0.06)


def test_a_paroxysm_of_fibrillation_is_irregular_but_normal(whole):
    example = _splicing.paroxysm(whole, np.random.default_rng(0))
    assert set(example.labels) == {N}
    assert np.sum(np.abs(np.diff(np.log(example.gaps[1:]))) > 0.1) > 15


def test_a_record_without_the_beats_lends_no_rhythm():
    assert _splicing.ventricular_rhythm(record("N" * 700), np.random.default_rng(0)) is None
    assert _splicing.sustained_tachycardia(record("NV" * 350), np.random.default_rng(0)) is None

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from egmlab.learning import Fold, LearningError, hold_out, plan_folds


def cohort(counts):
    """What planning reads of a dataset, from each patient's segments by class."""
    patients, labels = (np.repeat(index.ravel(), np.ravel(counts)) for index in np.indices(np.shape(counts)))
    names = np.array([f"p{patient}" for patient in patients], object)
    return SimpleNamespace(patients=names, labels=labels, classes=tuple("abc"[: np.shape(counts)[1]]))


@given(
    st.lists(st.tuples(st.integers(1, 9), st.integers(0, 3), st.sampled_from([0, 0, 2])), min_size=2, max_size=25),
    st.integers(2, 6),
    st.integers(0, 99),
)
def test_every_segment_is_tested_once_by_a_model_that_never_met_its_patient(counts, folds, seed):
    assume((np.array(counts) > 0).sum(axis=0).min() >= 2)
    dataset, tested = cohort(counts), []
    plan = plan_folds(dataset, folds=folds, seed=seed)
    for fold in (*plan.folds, plan.final):
        fit, validation, test = Fold.from_dict(json.loads(json.dumps(fold.to_dict()))).rows(dataset)
        groups = [set(dataset.patients[rows]) for rows in (fit, validation, test)]
        assert sum(map(len, groups)) == len(set.union(*groups)) == len(counts)
        assert set(dataset.labels[fit]) == {0, 1, 2}
        tested += test.tolist()
    assert sorted(tested) == list(range(len(dataset.labels)))


def test_the_patients_of_a_rare_class_are_spread_over_the_folds():
    dataset = cohort([(100, 0)] * 15 + [(5, 1), (20, 2), (100, 30), (300, 3), (7, 4)])
    plan = plan_folds(dataset)
    assert (plan.scheme, plan.warnings, plan) == ("by-patient", (), plan_folds(dataset))
    assert all(dataset.labels[fold.rows(dataset)[2]].any() for fold in plan.folds)


@pytest.mark.parametrize(
    ("counts", "warning"),
    [([(5, 5)] * 4, "5 folds need 5 patients"), ([(5, 0)] * 4 + [(0, 5)] * 2, "Only 2 patients have")],
)
def test_with_few_patients_each_is_left_out_in_turn(counts, warning):
    plan = plan_folds(cohort(counts))
    assert plan.scheme == "leave-one-patient-out"
    assert warning in plan.warnings[0]
    assert [(len(fold.test_patients), fold.validation_patients) for fold in plan.folds] == [(1, ())] * len(counts)


@pytest.mark.parametrize(
    ("counts", "options", "reason"),
    [
        ([(5, 5)], {}, "one patient"),
        ([(5, 0), (5, 0), (5, 5)], {}, "Only one patient has segments labelled 'b'"),
        ([(5,), (5,)], {}, "Every segment is labelled 'a'"),
        ([(5, 1), (5, 1)], {"leaky": True}, "need 5 segments labelled 'b', not 2"),
        ([(5, 5)] * 5, {"folds": 1}, "from 2 to 20"),
        ([(5, 5)] * 5, {"seed": -1}, "seed must be"),
    ],
)
def test_what_cannot_be_evaluated_is_refused_with_the_reason(counts, options, reason):
    with pytest.raises(LearningError, match=reason):
        plan_folds(cohort(counts), **options)


def test_the_random_split_is_stratified_and_marked():
    dataset = cohort([(20, 5)] * 4)
    plan = plan_folds(dataset, leaky=True)
    assert plan.warnings[0].startswith("Leaky")
    for fold in plan.folds:
        parts = fold.rows(dataset)
        assert fold.leaky
        assert np.bincount(dataset.labels[parts[2]]).tolist() == [16, 4]
        assert sorted(np.concatenate(parts)) == list(range(100))
    assert sorted(np.concatenate([fold.rows(dataset)[2] for fold in plan.folds])) == list(range(100))


def test_a_fold_with_a_patient_on_both_sides_is_refused():
    dataset = cohort([(5, 5)] * 5)
    with pytest.raises(LearningError, match="both sides"):
        replace(hold_out(dataset, ["p0"]), test_patients=("p0", "p1")).rows(dataset)
    with pytest.raises(LearningError, match="not in the dataset"):
        hold_out(dataset, ["p9"])

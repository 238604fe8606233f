from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import cohen_kappa_score
from statsmodels.stats import inter_rater

from apps.labels import consensus

CLASSES = ["normal", "abnormal", "unclassified"]
VOTES = st.lists(st.integers(0, 2), min_size=1, max_size=5)


@given(st.lists(st.tuples(VOTES, st.none() | st.integers(0, 2), st.integers(0, 4)), min_size=1, max_size=6))
def test_the_rules_equal_their_definitions(cases):
    rows = [(id, "rater", True, vote) for id, (votes, _, _) in enumerate(cases) for vote in votes]
    rows += [(id, "expert", False, verdict) for id, (_, verdict, _) in enumerate(cases) if verdict is not None]
    rows += [(0, "model", False, 1)]
    labels = pd.DataFrame(rows, columns=["segment", "kind", "votes", "value"]).assign(simulated=False)
    found = consensus.tally(labels, pd.Series([needed for *_, needed in cases]), 3)
    for id, (votes, verdict, needed) in enumerate(cases):
        ((leading, times),) = Counter(votes).most_common(1)
        unanimous = leading if needed <= len(votes) == times else -1
        majority = leading if needed <= len(votes) < 2 * times else -1
        adjudicated = unanimous if verdict is None else verdict
        assert list(found.loc[id, ["unanimous", "majority", "adjudicated"]]) == [unanimous, majority, adjudicated]


def test_one_rater_is_enough_unless_a_round_asks_for_more(ward, question):
    segment = ward.electrograms[0]
    question.give(ward.admin, {segment: "normal"})
    assert question.consensus() == {segment: "normal"}
    question.round([ward.admin, ward.reviewers[0]], segments=[segment])
    assert question.consensus(state="waiting") == {segment: None}
    question.give(ward.reviewers[0], {segment: "normal"})
    assert question.consensus() == {segment: "normal"}


def test_a_reference_does_not_stand_in_for_a_missing_rater(ward, question):
    segment = ward.electrograms[0]
    round = question.round(ward.reviewers[:2], segments=[segment])
    for member in (ward.reviewers[0], ward.admin):
        question.give(member, {segment: "normal"})
    ward.admin.patch(f"label-sources/{question.sources()[str(ward.admin.membership)]['id']}/", {"votes": False})
    assert question.consensus() == {}
    alone = {"raters": [str(ward.reviewers[0].membership)]}
    ward.admin.patch(f"rounds/{round['id']}/", alone, 400)
    ward.admin.patch(f"rounds/{round['id']}/", alone | {"raters_per_segment": 1})
    assert question.consensus() == {segment: "normal"}


def test_agreement_equals_statsmodels_and_scikit_learn(ward, question):
    random = np.random.default_rng(0)
    truth = random.integers(0, 3, (150, 1))
    ratings = np.where(random.random((150, 3)) < 0.75, truth, random.integers(0, 3, (150, 3)))
    question.round(ward.reviewers)
    for rater, values in zip(ward.reviewers, ratings.T, strict=True):
        question.give(rater, {id: CLASSES[value] for id, value in zip(ward.electrograms, values, strict=True)})

    found = ward.admin.get(question.route + "agreement/")
    kappa = inter_rater.fleiss_kappa(inter_rater.aggregate_raters(ratings)[0])
    assert found["fleiss_kappa"] == pytest.approx(kappa)
    assert found["krippendorff_alpha"] == pytest.approx(kappa + (1 - kappa) / ratings.size)  # with no rating missing
    assert found["fleiss_kappa_interval"][0] < kappa < found["fleiss_kappa_interval"][1]
    assert found["resampled"] == "patients"
    sources = question.sources()
    of = {sources[str(rater.membership)]["id"]: each for rater, each in zip(ward.reviewers, ratings.T, strict=True)}
    assert len(found["pairs"]) == 3
    for pair in found["pairs"]:
        assert pair["cohen_kappa"] == pytest.approx(cohen_kappa_score(of[pair["first"]], of[pair["second"]]))
    kinds = Counter(len(set(row)) for row in ratings.tolist())
    assert (found["unanimous"], found["disputed"]) == (kinds[1], kinds[2] + kinds[3])
    assert [rule["discarded"] for rule in found["rules"]] == [kinds[2] + kinds[3], kinds[3], kinds[2] + kinds[3]]
    assert f"{kappa:.3f}" in ward.admin.page(f"labels/labelset/{question.id}/agreement/")


def test_a_set_without_two_ratings_has_no_kappa(ward, question):
    for _ in range(2):
        found = ward.admin.get(question.route + "agreement/")
        assert (found["fleiss_kappa"], found["compared"], found["pairs"]) == (None, 0, [])
        for tab in ("", "tags/", "rounds/", "agreement/", "disagreements/", "files/"):
            assert "Overview" in ward.admin.page(f"labels/labelset/{question.id}/{tab}")
        question.give(ward.admin, {ward.electrograms[0]: "normal"})


def test_table_2_of_chen_et_al(ward, question):
    matrix = [[50, 2, 8], [2, 34, 1], [0, 0, 38]]
    pairs = [(CLASSES[row], CLASSES[column]) for (row, column), count in np.ndenumerate(matrix) for _ in range(count)]
    specialist = ward.member("researcher")
    for rater, labels in zip((specialist, ward.admin), zip(*pairs, strict=True), strict=True):
        question.give(rater, dict(zip(ward.electrograms, labels, strict=False)))
    reference = question.sources()[str(specialist.membership)]["id"]
    assert not ward.admin.get(question.route + "confusion/", reference=reference)["independent"]

    ward.admin.patch(f"label-sources/{reference}/", {"votes": False})
    found = ward.admin.get(question.route + "confusion/", reference=reference)
    assert (found["matrix"], found["independent"], round(found["accuracy"], 2)) == (matrix, True, 0.90)
    assert [round(each["precision"], 2) for each in found["per_class"]] == [0.96, 0.94, 0.81]
    assert [round(each["recall"], 2) for each in found["per_class"]] == [0.83, 0.92, 1.00]

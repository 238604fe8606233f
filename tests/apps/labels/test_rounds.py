from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Barrier
from uuid import uuid4

import pandas as pd
import pytest
from django.db import connection
from django.db.models import F
from django.test.utils import CaptureQueriesContext

from apps.labels import predictors
from apps.labels.models import Claim


def upcoming(member, round, count=50):
    return [each["id"] for each in member.post(f"rounds/{round['id']}/next/", {"count": count}, 200)["segments"]]


def test_a_sample_is_balanced_over_patients_and_fixed_by_its_seed(ward, question):
    rater = ward.reviewers[0]
    first, again, other = (
        upcoming(rater, question.round([rater], selection="sample", size=20, seed=seed)) for seed in (1, 1, 2)
    )
    assert first == again != other
    assert sorted(Counter(map(ward.patient_of.get, first)).values()) == [3, 3, 3, 3, 4, 4]
    patient = ward.patient_of[first[0]]
    assert {ward.patient_of[id] for id in upcoming(rater, question.round([rater], patients=[patient]))} == {patient}


def test_a_round_of_the_disputed(ward, question):
    one, two, three = ward.electrograms[:3]
    question.give(ward.admin, {one: "normal", two: "normal", three: "normal"})
    assert "No segment is disputed" in question.round([ward.admin], 400, selection="disputed")["error"]["message"]
    question.give(ward.member("researcher"), {one: "normal", two: "abnormal"})
    assert upcoming(ward.reviewers[0], question.round(ward.reviewers[:1], selection="disputed")) == [two]


def test_a_round_of_what_a_later_apps_model_is_least_sure_of(ward, question, monkeypatch):
    scored = pd.DataFrame({"segment": ward.electrograms[:5], "label": "normal", "confidence": [0.9, 0.4, 1, 0.5, None]})
    model = predictors.Predictor(str(uuid4()), "A model", lambda: scored)
    monkeypatch.setattr(predictors, "FINDERS", [lambda label_set: [model]])
    assert ward.admin.rows(question.route + "models/") == [{"id": model.id, "name": "A model"}]
    round = question.round([ward.admin], selection="uncertain", size=2, model=model.id)
    assert set(upcoming(ward.admin, round)) == {ward.electrograms[1], ward.electrograms[3]}
    question.give(ward.admin, {ward.electrograms[1]: "abnormal", ward.electrograms[9]: "normal"})
    compared = ward.admin.get(question.route + "confusion/", rated=model.id, reference="consensus")
    assert compared["matrix"] == [[0, 0, 0], [1, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"raters_per_segment": 2}, "raters_per_segment"),
        ({"selection": "sample"}, "size"),
        ({"selection": "uncertain", "size": 1}, "model"),
        ({"segments": [uuid4()]}, "segments"),
        ({"patients": [uuid4()]}, "patients"),
    ],
)
def test_a_bad_round_is_refused_by_field(ward, question, fields, field):
    assert list(question.round([ward.admin], 400, **fields)["error"]["fields"]) == [field]


def test_a_reviewer_labels_only_within_an_open_round(ward, question):
    rater, outsider, _ = ward.reviewers
    inside, outside = ward.electrograms[:2]
    round = question.round([rater], segments=[inside])
    question.give(outsider, {inside: "normal"}, 404)
    question.give(rater, {inside: "normal", outside: "normal"}, 403)
    question.give(rater, {inside: "normal"})
    ward.admin.patch(f"rounds/{round['id']}/", {"closed": True})
    question.give(rater, {inside: "abnormal"}, 403)
    rater.post(f"rounds/{round['id']}/next/", status=409)
    assert question.consensus() == {inside: "normal"}


def test_what_is_skipped_or_left_on_a_screen_goes_to_another_rater(ward, question):
    first, second, _ = ward.reviewers
    round = question.round([first, second], segments=ward.electrograms[:3], raters_per_segment=1)
    skipped, abandoned = upcoming(first, round, 2)
    (free,) = upcoming(second, round)
    first.post(f"rounds/{round['id']}/skip/", {"segment": skipped}, 204)
    assert upcoming(second, round) == [free, skipped]
    assert first.get(f"rounds/{round['id']}/")["mine"] == {"done": 0, "skipped": 1, "left": 2}
    with ward.scope():
        Claim.objects.filter(seat__round=round["id"]).update(created_at=F("created_at") - timedelta(minutes=11))
    assert upcoming(second, round) == [skipped, abandoned, free]


def test_raters_at_once_lose_no_label_and_do_no_needless_work(ward, question):
    round = question.round(ward.reviewers, segments=ward.electrograms[:12], raters_per_segment=2)
    start = Barrier(3)

    def work(rater):
        given = []
        start.wait()
        while ids := upcoming(rater, round, 1):
            question.give(rater, {ids[0]: "normal"})
            given.append((str(rater.membership), ids[0]))
        connection.close()
        return given

    with ThreadPoolExecutor(3) as pool:
        given = [label for labels in pool.map(work, ward.reviewers) for label in labels]
    stored = [(row["source_name"], row["segment"]) for row in ward.admin.rows(question.route + "labels/")]
    assert sorted(stored) == sorted(given)
    assert Counter(segment for _, segment in stored) == dict.fromkeys(ward.electrograms[:12], 2)


def test_one_rater_in_three_tabs_keeps_one_current_label(ward, question):
    start = Barrier(3)

    def give(name):
        start.wait()
        question.give(ward.admin, dict.fromkeys(ward.electrograms[:20], name))
        connection.close()

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(give, ["normal", "abnormal", "unclassified"]))
    history = ward.admin.rows(question.route + "labels/", history=True)
    assert (len(history), sum(row["current"] for row in history)) == (60, 20)


def test_the_number_of_queries_does_not_grow_with_the_set(ward, ask):
    def queries(call, *arguments):
        with CaptureQueriesContext(connection) as captured:
            call(*arguments)
        return len(captured)

    def counts(segments, raters):
        question = ask(ward, preset="abnormality")
        round = question.round(raters, segments=segments)
        half = len(segments) // 2
        for rater in raters:
            question.give(rater, dict.fromkeys(segments[:half], "normal"))
            upcoming(rater, round, 2)
        batch = dict.fromkeys(segments[half:], "abnormal")
        return queries(upcoming, raters[0], round, 1), queries(question.give, raters[0], batch)

    small, large = counts(ward.electrograms[:4], ward.reviewers[:1]), counts(ward.electrograms, ward.reviewers)
    assert small == large
    assert max(large) < 25

import uuid

import pytest

from apps.labels import consensus
from apps.labels.models import LabelSet
from apps.procedures.models import Segment


def test_a_list_of_names_is_enough(ward):
    made = ward.admin.post("label-sets/", {"name": "Noise", "kind": "site", "classes": ["clean", "noisy"]})
    assert [(each["name"], each["key"]) for each in made["classes"]] == [("clean", "1"), ("noisy", "2")]
    assert len({each["colour"] for each in made["classes"]}) == 2
    assert made["rule"] == "unanimous"


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"classes": ["only"]}, "classes"),
        ({"classes": ["Bruité", " bruite"]}, "classes"),
        ({"classes": [{"name": "a", "key": "X"}, {"name": "b", "key": "x"}]}, "classes"),
        ({"classes": [{"name": "a", "colour": "red;"}, "b"]}, "classes.0.colour"),
        ({"classes": ["a", 3]}, "classes.1"),
        ({"kind": "map"}, "kind"),
        ({"preset": "aami"}, "classes"),
    ],
)
def test_a_bad_set_is_refused_by_field(ward, fields, field):
    given = {"name": "x", "kind": "site", "classes": ["a", "b"]} | fields
    assert field in ward.admin.post("label-sets/", given, 400)["error"]["fields"]


def test_classes_can_be_renamed_or_added_but_never_moved(ward, question):
    segment = ward.electrograms[0]
    question.give(ward.admin, {segment: "abnormal"})
    for classes in (["abnormal", "normal", "unclassified"], ["normal", "abnormal"]):
        ward.admin.patch(question.route, {"classes": classes}, 400)
    changed = ward.admin.patch(question.route, {"classes": ["normal", "fractionated", "unclassified", "paced"]})
    assert [each["key"] for each in changed["classes"]] == ["n", "a", "u", "1"]
    assert question.consensus() == {segment: "fractionated"}
    ward.admin.delete(question.route, 409)


def test_a_change_of_mind_keeps_its_history(ward, question):
    segment = ward.electrograms[0]
    changed = [
        question.give(ward.admin, {segment: name})["changed"] for name in ("normal", " NORMAL", "abnormal", None)
    ]
    assert changed == [1, 0, 1, 1]
    history = ward.admin.rows(question.route + "labels/", history=True)
    assert [(row["label"], row["current"]) for row in history] == [("normal", False), ("abnormal", False), (None, True)]
    assert {(row["source_kind"], row["given_by"]) for row in history} == {("rater", str(ward.admin.membership))}
    assert ward.admin.rows(question.route + "labels/") == []


def test_a_batch_with_a_bad_row_records_nothing(ward, question):
    site = ward.admin.rows("segments/", kind="site")[0]["id"]
    first, second = ward.electrograms[:2]
    batch = [(first, "normal"), (second, "odd"), (site, "normal"), (uuid.uuid4(), "normal"), (first, "abnormal")]
    refused = ward.admin.post(question.route + "labels/", [{"segment": id, "label": name} for id, name in batch], 400)
    assert set(refused["error"]["fields"]) == {"1", "2", "3", "4"}
    assert ward.admin.rows(question.route + "labels/", history=True) == []


def test_the_consensus_is_a_table_for_later_apps(ward, question):
    labels = dict(zip(ward.electrograms[:3], ["normal", "abnormal", "normal"], strict=True))
    question.give(ward.admin, labels)
    with ward.scope():
        label_set = LabelSet.objects.get(id=question.id)
        table = consensus.table(label_set)
        assert table.to_numpy().tolist() == [[id, labels[id], False] for id in sorted(labels)]
        for one in ([ward.electrograms[1]], Segment.objects.filter(id=ward.electrograms[1])):
            assert list(consensus.table(label_set, one)["label"]) == ["abnormal"]
        for none in ([], Segment.objects.none()):
            assert list(consensus.table(label_set, none).columns) == ["segment", "label", "simulated"]
            assert consensus.table(label_set, none).empty


def test_segments_are_filtered_by_label(ward, ask):
    question = ask(ward, name="Pacing", kind="electrogram", classes=["captured", "lost"])
    question.give(ward.admin, dict(zip(ward.electrograms[:3], ["captured", "lost", "captured"], strict=True)))

    def found(**query):
        return [row["id"] for row in ward.admin.rows("segments/", **query)]

    assert found(label_set=question.id) == ward.electrograms[:3]
    assert found(label="Captured") == found(label_set=question.id, label="captured") == ward.electrograms[0:3:2]
    assert found(label="lost", kind="site") == []
    assert "label" in ward.admin.get("segments/", 400, label="paced twice")["error"]["fields"]

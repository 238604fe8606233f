import pandas as pd
import pytest

from apps.procedures.models import Tagging
from egmlab.simulation import DISPERSION_TAGS, write_export
from egmlab_server.cli import demo_labels
from tests.support.hospital import Hospital

SEEDS = {1: 1, 5: 2, 7: 1}  # by patient: with these, ten sites include dispersed ones
RULES = {"rules": [{"tag": " sTd", "label": "dispersion"}], "untagged": "non-dispersion"}


def arrive(hospital, folder, number):
    """Upload a simulated patient. Gives the truth, with the id of each row's site."""
    export = write_export(folder, number=number, sites=10, seed=SEEDS[number])
    (patient,) = hospital.upload(export, patient=export.stem)["patients"]
    site_of = {row["id"]: row["site"] for row in hospital.admin.rows("segments/", patient=patient, is_reference=False)}
    points = {
        row["point_id"]: site_of[row["segment"]] for row in hospital.admin.rows("mapping-points/", patient=patient)
    }
    truth = pd.read_csv(export.with_suffix(".truth.csv"))
    assert 0 < truth["dispersed"].mean() < 1
    return truth.assign(site=truth["point_id"].map(points))


def labels_of(*truths):
    rows = pd.concat(truths)
    return dict(zip(rows["site"], rows["dispersed"].map({0: "non-dispersion", 1: "dispersion"}), strict=True))


@pytest.fixture(scope="module")
def mixed(tmp_path_factory, ask):
    """Rules for one spelling, made after the first of three patients: "STD", "std" and "DISP"."""
    hospital, folder = Hospital(), tmp_path_factory.mktemp("mixed")
    hospital.truths = {"sim-001": arrive(hospital, folder, 1)}
    hospital.early = ask(hospital, preset="dispersion")
    listed = hospital.admin.get(hospital.early.route + "tag-rules/")["tags"]
    others = [{"name": tag["name"], "label": None} for tag in listed if tag["spellings"][0]["text"] != "STD"]
    hospital.admin.put(hospital.early.route + "tag-rules/", RULES | {"rules": RULES["rules"] + others})
    hospital.truths |= {f"sim-{number:03}": arrive(hospital, folder, number) for number in (5, 7)}
    return hospital


def test_rules_label_later_uploads_and_point_out_new_tags(mixed):
    first, respelled, unknown = mixed.truths.values()
    assert mixed.early.consensus() == labels_of(first, respelled, unknown.assign(dispersed=0))
    tags = mixed.admin.get(mixed.early.route + "tag-rules/")["tags"]
    (known,) = (tag for tag in tags if tag["label"])
    assert {each["text"] for each in known["spellings"]} == {"STD", "std"}
    assert known["points"] == sum(truth.query("dispersed == 1")["twin_id"].count() for truth in (first, respelled))
    assert any(tag["spellings"][0]["text"].startswith("Tag #") for tag in tags if not tag["mapped"])
    assert "no rule in Dispersion" in mixed.admin.page("")
    assert "DISP" not in mixed.admin.page(f"labels/labelset/{mixed.early.id}/tags/")  # unusual, so still sealed


def test_mixed_tags_become_the_truth_through_rules_alone(mixed, ask):
    question, truth = ask(mixed, preset="dispersion"), labels_of(*mixed.truths.values())
    rules = RULES | {"rules": [{"tag": tag.upper(), "label": "dispersion"} for tag in DISPERSION_TAGS]}
    previewed = mixed.admin.post(question.route + "tag-rules/preview/", rules, 200)
    assert (previewed["classes"], question.consensus()) == (pd.Series(truth).value_counts().to_dict(), {})
    assert mixed.admin.put(question.route + "tag-rules/", rules) == previewed
    assert question.consensus() == truth
    assert all(row["simulated"] for row in mixed.admin.rows(question.route + "labels/"))

    assert mixed.admin.put(question.route + "tag-rules/", rules)["changed"] == 0
    assert mixed.admin.put(question.route + "tag-rules/", {"rules": []})["changed"] == len(truth)
    assert question.consensus() == {}
    assert mixed.admin.get(question.route + "labels/", history=True)["count"] == 2 * len(truth)


def test_two_spellings_cannot_have_two_classes(mixed):
    rules = [{"tag": "Dispersión", "label": "dispersion"}, {"tag": "dispersion ", "label": "non-dispersion"}]
    assert "rules.1" in mixed.admin.put(mixed.early.route + "tag-rules/", {"rules": rules}, 400)["error"]["fields"]


def test_a_map_without_tags_is_unlabelled_and_the_demo_has_a_round_waiting(hospital, ask, tmp_path):
    tagged, untagged = (arrive(hospital, tmp_path, number) for number in (1, 5))
    with hospital.scope():
        Tagging.objects.filter(point__segment__site__in=set(untagged["site"])).delete()
        for _ in range(2):  # as when the demo is started again
            demo_labels.add({"sim-001": tagged.drop(columns="site")}, str(hospital.admin.membership))
    dispersion, abnormality = (f"label-sets/{each['id']}/" for each in hospital.admin.rows("label-sets/"))
    rows = hospital.admin.rows(dispersion + "consensus/")
    assert {row["segment"]: row["label"] for row in rows if row["simulated"]} == labels_of(tagged)
    assert {each["kind"] for row in rows for each in row["labels"] if each["votes"]} == {"tag"}
    assert hospital.admin.post(dispersion + "tag-rules/preview/", RULES, 200)["maps_without_tags"] == 1
    kept = hospital.admin.get(abnormality + "agreement/")["rules"][0]["classes"]
    assert {name: count for name, count in kept.items() if count} == tagged["class"].value_counts().to_dict()
    assert [round["mine"]["left"] for round in hospital.admin.rows("rounds/")] == [20]
    assert "20 sites left" in hospital.admin.page("")

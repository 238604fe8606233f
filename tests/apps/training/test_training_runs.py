"""Datasets, runs and comparisons, through the API."""

import io
import uuid
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from django.conf import settings
from django.test import override_settings
from django.utils import timezone
from sklearn import metrics

from apps.jobs.models import Job
from apps.jobs.runs import Run, Superseded, run_job
from apps.training import datasets, folds
from apps.training.models import Dataset, Fold
from egmlab import learning
from tests.builders import rhythms
from workers.tasks import HANDLERS

NETWORK = {"recipe": "vavp-mlr", "settings": {"fixed_epochs": 4, "epochs": 4}}


def error_field(reply):
    [field] = reply["error"]["fields"]
    return field


def test_every_recipe_is_listed_with_its_settings(lab):
    listed = {recipe["name"]: recipe for recipe in lab.admin.rows("recipes/")}
    assert list(listed) == [recipe.name for recipe in learning.recipes()]
    assert "epochs" in [setting["name"] for setting in listed["matrix-lenet-4x3"]["settings"]]
    assert {recipe["kind"] for recipe in lab.admin.rows("recipes/", kind="site")} == {"site"}


def test_a_dataset_holds_the_stored_samples_with_their_labels(lab, dataset):
    assert (dataset["status"], dataset["segment_count"], dataset["patient_count"]) == ("done", 50, 5)
    assert (dataset["segments_by_class"], dataset["simulated"]) == ({"slow": 25, "fast": 25}, False)
    segment = lab.segments(lab.patients[2])[7]
    [channel] = lab.admin.get(f"segments/{segment['id']}/signal/")["channels"]
    with lab.scope(), datasets.opened(Dataset.objects.get(id=dataset["id"])) as frozen:
        frozen.verify()
        row = list(frozen.ids).index(segment["id"])
        assert (frozen.patients[row], frozen.classes[frozen.labels[row]]) == (lab.patients[2], rhythms.truth(segment))
        assert frozen.window(row).signals[0] == pytest.approx(channel["samples"], abs=1e-6)


def test_the_fingerprint_follows_the_content_and_a_frozen_dataset_does_not(new_lab):
    lab = new_lab(2)
    first, same = lab.freeze(), lab.freeze()
    lab.label(lab.patients[:1], lambda segment: "slow")
    changed, narrowed = lab.freeze(), lab.freeze(lab.patients[1:], positive="SLOW")
    assert first["fingerprint"] == same["fingerprint"] != changed["fingerprint"]
    assert changed["segments_by_class"] == {"slow": 15, "fast": 5}
    assert lab.admin.get(f"datasets/{first['id']}/") == first
    assert (narrowed["patient_count"], narrowed["positive"]) == (1, "slow")

    failed = lab.train(changed)
    assert failed["status"] == "failed"
    assert "Only one patient has segments labelled 'fast'" in failed["error"]

    lab.admin.post(f"datasets/{same['id']}/discard/", status=200)
    assert len(lab.stored("datasets")) == 3
    refused = lab.admin.post("training-runs/", {"dataset": same["id"], "recipe": "egm-rules"}, 409)
    assert "discarded" in refused["error"]["message"]


def test_a_run_waits_for_its_dataset_and_fails_with_it(hospital):
    admin = hospital.admin
    label_set = admin.post("label-sets/", {"preset": "dispersion"})["id"]
    dataset = admin.post("datasets/", {"name": "Empty", "label_set": label_set}, 202)
    run = admin.post("training-runs/", {"dataset": dataset["id"], "recipe": "site-ring"}, 202)
    for _ in range(settings.EGMLAB_JOB_ATTEMPTS + 1):
        run_job(str(hospital.organization.id), run["job"], HANDLERS)
    assert [admin.get(f"jobs/{run['job']}/")[name] for name in ("status", "attempts")] == ["queued", 0]
    hospital.work()
    ended = admin.get(f"training-runs/{run['id']}/")
    assert (ended["status"], ended["metrics"], ended["folds"]) == ("failed", None, [])
    assert "No site has an agreed label" in ended["error"]
    assert "a dataset depends on it" in admin.delete(f"label-sets/{label_set}/", 409)["error"]["message"]


def test_folds_keep_each_patient_on_one_side_and_the_leaky_figure_stands_apart(lab, dataset):
    run = lab.train(dataset, fold_count=3, leaky=True)
    assert (run["status"], run["scheme"], run["metrics"]["auc"]) == ("done", "by-patient", 1.0)
    assert sorted(id for fold in run["folds"] for id in fold["test_patients"]) == sorted(lab.patients)
    for fold in run["folds"]:
        assert set(fold["train_patients"]) == set(lab.patients) - set(fold["test_patients"])
    assert run["leaky_metrics"]["auc"] == 1.0
    evaluation = lab.admin.get(f"training-runs/{run['id']}/evaluation/")
    assert (evaluation["confusion"], evaluation["leaky"]) == ([[25, 0], [0, 25]], False)
    parts = [job["kind"] for job in lab.admin.rows("jobs/", parent=run["job"])]
    assert sorted(parts) == ["evaluate", *["train"] * 7]
    assert settings.EGMLAB_JOB_QUEUES["train"] == "gpu"


def test_the_figures_are_those_of_the_folds_answers(new_lab):
    lab, rng = new_lab(), np.random.default_rng(0)
    lab.label(lab.admit(4), lambda segment: rhythms.CLASSES[rng.integers(2)])
    run = lab.train(lab.freeze(positive="fast"))
    with lab.scope(), datasets.opened(Dataset.objects.get()) as frozen:
        scores = [fold.scores for fold in Fold.objects.filter(role="honest")]
        truth = frozen.labels[np.concatenate([each["rows"] for each in scores])]
    belief, said = (np.concatenate([each[name] for each in scores]) for name in ("probabilities", "predicted"))
    assert run["metrics"]["auc"] == pytest.approx(metrics.roc_auc_score(truth, belief[:, 1]))
    assert run["metrics"]["f1"] == pytest.approx(metrics.f1_score(truth, said))
    worst = lab.admin.get(f"training-runs/{run['id']}/evaluation/")["worst"]
    assert f"segments/{worst[0]['id']}/signal/" in lab.admin.page(f"training/trainingrun/{run['id']}/")


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"recipe": "nonesuch"}, "recipe"),
        ({"recipe": "site-ring"}, "recipe"),
        ({"settings": {"trees": 0}}, "settings"),
        ({"settings": {"tres": 5}}, "settings"),
        ({"settings": [1]}, "settings"),
        ({"fold_count": 1}, "fold_count"),
        ({"dataset": str(uuid.uuid4())}, "dataset"),
        ({"dataset": "x"}, "dataset"),
    ],
)
def test_a_run_that_cannot_work_is_refused_at_once(lab, dataset, change, field):
    body = {"dataset": dataset["id"], "recipe": "egm-boosted-trees"} | change
    assert error_field(lab.admin.post("training-runs/", body, 400)) == field


@pytest.mark.parametrize("change", [{"classes": ["slow"]}, {"classes": ["slow", "x"]}, {"positive": "x"}])
def test_a_dataset_needs_classes_of_its_set(lab, change):
    reply = lab.admin.post("datasets/", {"name": "x", "label_set": lab.label_set} | change, 400)
    assert [error_field(reply)] == list(change)


def test_another_hospitals_dataset_cannot_be_named(hospital, lab, dataset):
    body = {"dataset": dataset["id"], "recipe": "egm-rules"}
    assert error_field(hospital.admin.post("training-runs/", body, 400)) == "dataset"
    assert error_field(hospital.admin.post("datasets/", {"name": "x", "label_set": lab.label_set}, 400)) == "label_set"


def cancelled_after_an_epoch(lab, dataset, monkeypatch):
    run = lab.admin.post("training-runs/", {"dataset": dataset["id"], "fold_count": 2, **NETWORK}, 202)
    report = Run.report

    def cancelling(self, progress):
        if lab.stored("checkpoints"):
            [live] = [fold for fold in lab.admin.get(f"training-runs/{run['id']}/curves/")["folds"] if fold["history"]]
            assert (live["status"], [epoch["epoch"] for epoch in live["history"]]) == ("running", [1])
            lab.admin.post(f"training-runs/{run['id']}/cancel/", status=200)
            with pytest.raises(Superseded):
                self._reported_at = 0
                report(self, progress)
            raise Superseded

    with monkeypatch.context() as patch:
        patch.setattr(Run, "report", cancelling)
        lab.work()
    run = lab.admin.get(f"training-runs/{run['id']}/")
    assert (run["status"], run["model"], len(lab.stored("checkpoints"))) == ("cancelled", None, 1)
    return run


def test_a_cancelled_run_goes_on_from_its_checkpoint_to_the_same_result(site_lab, monkeypatch):
    dataset = site_lab.freeze()
    undisturbed = site_lab.train(dataset, **NETWORK)
    run = cancelled_after_an_epoch(site_lab, dataset, monkeypatch)
    site_lab.admin.post(f"training-runs/{run['id']}/retry/", status=202)
    site_lab.work()
    run = site_lab.admin.get(f"training-runs/{run['id']}/")
    assert [fold["resumed_after"] for fold in run["folds"]] == [1, None]
    assert [fold["history"] for fold in run["folds"]] == [fold["history"] for fold in undisturbed["folds"]]
    assert (run["metrics"], site_lab.stored("checkpoints")) == (undisturbed["metrics"], [])


def test_an_abandoned_checkpoint_goes_after_a_week(site_lab, monkeypatch):
    run = cancelled_after_an_epoch(site_lab, site_lab.freeze(), monkeypatch)
    for days, left in ((6, 1), (8, 0)):
        with site_lab.scope():
            Job.objects.filter(parent=run["job"]).update(finished_at=timezone.now() - timedelta(days=days))
            folds.drop_old_checkpoints()
        assert len(site_lab.stored("checkpoints")) == left


def test_a_comparison_has_baselines_and_paired_differences_and_outlives_a_failed_recipe(site_lab, tmp_path):
    recipes, small = ["vavp-lda", "histogram-lda", "image3d-resnet18"], {"height": 32, "width": 32, "hidden": 8}
    body = {"dataset": site_lab.freeze()["id"], "recipes": recipes, "settings": {recipes[2]: small}, "fold_count": 2}
    with override_settings(EGMLAB_PRETRAINED=tmp_path):  # which holds no weights
        comparison = site_lab.done("comparisons/", body | {"leaky": True, "detector": True, "reference": "vavp-lda"})
    result = comparison["result"]
    rows = {row["name"]: row for row in result["rows"]}
    leaky = {f"{name}, leaky" for name in recipes[:2]}
    assert set(rows) == {*recipes[:2], *leaky, "always-commonest", "dispersion-detector"}
    assert {name for name, row in rows.items() if row["leaky"]} == leaky
    [left_out] = result["left_out"]
    assert left_out["name"] == recipes[2]
    assert "resnet18 is missing" in left_out["reason"]
    assert rows["vavp-lda"]["metrics"] == site_lab.admin.get(f"training-runs/{rows['vavp-lda']['run']}/")["metrics"]

    csv = site_lab.admin.api.get(f"{site_lab.admin.base}comparisons/{comparison['id']}/table/").content
    table = pd.read_csv(io.BytesIO(csv)).set_index("name")
    assert table.loc["always-commonest", ["accuracy", "auc"]].tolist() == [0.5, 0.5]
    others = table.drop("vavp-lda")
    assert others["auc_difference"].tolist() == pytest.approx((others["auc"] - table["auc"]["vavp-lda"]).tolist())
    assert "histogram-lda" in site_lab.admin.page(f"training/comparison/{comparison['id']}/")


def test_runs_are_compared_only_on_one_dataset_and_a_cancel_reaches_the_runs(lab, dataset):
    def started(dataset):
        body = {"dataset": dataset["id"], "recipes": ["egm-rules", "egm-boosted-trees"]}
        return lab.admin.post("comparisons/", body, 202)

    other = lab.freeze(lab.patients[:2])
    first, second = started(dataset), started(other)
    mixed = {"runs": [first["runs"][0]["run"], second["runs"][0]["run"]]}
    assert error_field(lab.admin.post("comparisons/", mixed, 400)) == "runs"
    assert error_field(lab.admin.post("comparisons/", {"dataset": dataset["id"]}, 400)) == "recipes"
    lab.admin.post(f"datasets/{other['id']}/discard/", status=409)
    for comparison in (first, second):
        cancelled = lab.admin.post(f"comparisons/{comparison['id']}/cancel/", status=200)
        assert {cancelled["status"], *(run["status"] for run in cancelled["runs"])} == {"cancelled"}

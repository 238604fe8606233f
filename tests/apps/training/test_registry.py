"""Promotion, scoring, live prediction, and models that travel."""

import io

import numpy as np
import onnxruntime
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from apps.cohorts.models import Cohort
from apps.jobs.models import Job, Status
from apps.procedures.models import Map, MappingPoint, Segment
from apps.reports.sections import models as models_section
from apps.reports.subject import Subject
from apps.training import predictions
from apps.training.models import ModelVersion
from egmlab import learning
from tests.builders import records, rhythms


def answers(lab, **query):
    return {row["segment"]: row for row in lab.admin.rows("predictions/", **query)}


def download(lab, route, status=200):
    response = lab.admin.api.get(lab.admin.base + route)
    assert response.status_code == status
    return b"".join(response.streaming_content) if response.streaming else response.content


def imported(lab, content, status=201, **fields):
    return lab.admin.post("models/import/", {"file": SimpleUploadedFile("m", content), **fields}, status, "multipart")


def window_of(lab, segment):
    trace = lab.admin.get(f"segments/{segment['id']}/signal/")
    return {"signals": [channel["samples"] for channel in trace["channels"]], "fs": trace["fs_hz"]}


@pytest.fixture(scope="module")
def trees(lab, dataset):
    return lab.train(dataset)["model"]


@pytest.fixture(scope="module")
def network(site_lab):
    return site_lab.train(recipe="vavp-mlr", settings={"fixed_epochs": 2})["model"]


def test_a_promoted_model_scores_past_uploads_and_an_upload_is_done_only_when_scored(new_lab):
    lab = new_lab(3)
    model = lab.train()["model"]
    assert not answers(lab)
    lab.promote(model)
    assert [row["trained_on"] for row in answers(lab).values()] == [True] * 30

    upload = lab.send(rhythms.archive(lab.folder, "new"), patient="new")
    while True:
        with lab.scope():
            if list(Job.objects.filter(status=Status.QUEUED).values_list("kind", flat=True)) == ["score"]:
                break
        lab.work(limit=1)
    assert lab.admin.get(f"uploads/{upload['id']}/")["status"] == "running"
    lab.work()
    upload = lab.admin.get(f"uploads/{upload['id']}/")
    [patient] = upload["patients"]
    scored, segments = answers(lab, patient=patient), lab.segments(patient)
    assert upload["status"] == "done"
    assert {id: row["label"] for id, row in scored.items()} == {each["id"]: rhythms.truth(each) for each in segments}
    assert not any(row["trained_on"] for row in scored.values())

    live = lab.admin.post(f"models/{model}/predict/", {"windows": [window_of(lab, segments[0])]}, 200)
    assert live["predictions"][0]["probabilities"] == pytest.approx(scored[segments[0]["id"]]["probabilities"])

    with lab.scope():
        version = ModelVersion.objects.get()
        table = predictions.table(version, Segment.objects.filter(procedure__patient=patient))
        assert list(predictions.table(version, Segment.objects.none())) == ["label", "probability", "p_slow", "p_fast"]
    assert table["label"].to_dict() == {id: row["label"] for id, row in scored.items()}
    assert table["p_fast"].to_dict() == pytest.approx({id: row["probabilities"]["fast"] for id, row in scored.items()})
    assert table["probability"].tolist() == [table[f"p_{label}"][id] for id, label in table["label"].items()]

    [summary] = lab.admin.get(f"patients/{patient}/results/")["models"]
    assert [(each["name"], each["count"]) for each in summary["classes"]] == [("slow", 5), ("fast", 5)]
    with lab.scope():
        section = models_section.build(Subject.of_cohort(Cohort(filter={})))
        first = Segment.objects.get(id=segments[0]["id"])
        map = Map.objects.create(procedure=first.procedure, number=1, point_count=1, vertex_count=0, triangle_count=0)
        MappingPoint.objects.create(map=map, point_id=1, segment=first, saturated=True, location_only=False)
        assert predictions.summarize(first.procedure.segments.all())[0]["scored"] == summary["scored"] - 1
    assert section.blocks[1].text.startswith("Rate v1 was trained on 3 of these 4 patients")

    # Rounds and confusion tables are offered the model with and without its training patients.
    lab.label([patient])
    everyone, new_only = lab.admin.rows(f"label-sets/{lab.label_set}/models/")
    confusion = f"label-sets/{lab.label_set}/confusion/"
    tables = [lab.admin.get(confusion, rated=each["id"], reference="consensus") for each in (everyone, new_only)]
    assert [np.sum(each["matrix"]) for each in tables] == [40, 10]
    raters = [lab.admin.membership.user.username]
    body = {"label_set": lab.label_set, "raters": raters, "selection": "uncertain", "size": 3, "model": model}
    assert lab.admin.post("rounds/", body)["segment_count"] == 3

    channel = lab.admin.rows("channels/", procedure=upload["procedures"][0])[1]
    lab.admin.patch(f"channels/{channel['id']}/", {"kind": "other"})
    assert not answers(lab, patient=patient)
    lab.work()
    assert len(answers(lab, patient=patient)) == 8


def test_promotions_are_rolled_back_in_order_and_a_renamed_class_keeps_its_predictions(new_lab):
    lab = new_lab(2)
    right = lab.train()["model"]
    lab.label(lab.patients, rhythms.opposite)
    wrong = lab.train()["model"]
    segment = lab.segments(lab.patients[0])[0]["id"]
    lab.promote(right)
    lab.admin.post(f"models/{right}/roll-back/", status=409)
    lab.promote(wrong)
    assert [each["name"] for each in lab.admin.rows("models/", promoted=True)] == ["Rate v2"]
    assert answers(lab)[segment]["label"] == "fast"

    lab.admin.post(f"models/{wrong}/discard/", status=409)
    assert lab.admin.post(f"models/{wrong}/roll-back/", status=200)["id"] == right
    assert answers(lab)[segment]["label"] == "slow"
    lab.admin.patch(f"label-sets/{lab.label_set}/", {"classes": ["sedate", "fast"]})
    assert answers(lab)[segment]["label"] == "sedate"
    lab.label(lab.admit(1), lambda each: rhythms.truth(each).replace("slow", "sedate"))
    validation = lab.done("validations/", {"model": right, "dataset": lab.freeze()["id"]})
    assert validation["metrics"]["accuracy"] == 1
    assert "Left out, since the model was trained on them: 2 patients." in validation["warnings"]

    lab.admin.post(f"models/{wrong}/discard/", status=200)
    assert len(lab.stored("models")) == 1
    lab.admin.post(f"models/{wrong}/promote/", status=409)
    lab.admin.post(f"models/{right}/retire/", status=200)
    assert (len(answers(lab)), len(answers(lab, model=right))) == (0, 30)


def test_another_hospital_imports_a_model_and_validates_it_on_its_own_patients(lab, trees, new_lab, hospital):
    content, other = download(lab, f"models/{trees}/export/"), new_lab(2)
    assert not any(id.encode() in content for id in [*lab.patients, str(lab.organization.id)])
    model = imported(other, content)
    assert (model["label_set"], model["run"], model["metrics"]) == (other.label_set, None, None)
    assert model["sha256"] == lab.admin.get(f"models/{trees}/")["sha256"]
    validation = other.done("validations/", {"model": model["id"], "dataset": other.freeze()["id"]})
    assert (validation["status"], validation["metrics"]["auc"]) == ("done", 1)
    card = other.admin.get(f"models/{model['id']}/card/")
    assert (card["training"]["patients"], card["performance"], card["validations"][0]["patients"]) == (5, None, 2)
    assert "Not here: the model was imported" in other.admin.page(f"training/modelversion/{model['id']}/")

    made = imported(hospital, content)["label_set"]
    assert [each["name"] for each in hospital.admin.get(f"label-sets/{made}/")["classes"]] == ["slow", "fast"]
    sites = hospital.admin.post("label-sets/", {"preset": "dispersion"})["id"]
    assert "label_set" in imported(hospital, content, 400, label_set=sites)["error"]["fields"]
    for damaged in (content[:-9], content[:-1] + bytes([content[-1] ^ 1]), b"not a model"):
        assert "file" in imported(hospital, damaged, 400)["error"]["fields"]
    assert len(hospital.files()) == 1


def test_a_model_that_comes_home_is_not_validated_on_its_own_patients(lab, dataset, trees):
    model = imported(lab, download(lab, f"models/{trees}/export/"))
    validation = lab.done("validations/", {"model": model["id"], "dataset": dataset["id"]})
    assert (validation["status"], "trained on every patient" in validation["error"]) == ("failed", True)


def test_a_model_that_holds_signals_leaves_only_when_that_is_acknowledged(site_lab):
    model = site_lab.admin.get(f"models/{site_lab.train(recipe='vavp-svm')['model']}/")
    assert model["holds_training_signals"]
    assert "holds signals of its training patients" in model["warnings"][0]
    assert b"holds signals" in download(site_lab, f"models/{model['id']}/export/", 409)
    assert download(site_lab, f"models/{model['id']}/export/?with_signals=true")
    assert b"Only networks" in download(site_lab, f"models/{model['id']}/onnx/", 400)


def test_onnx_and_live_prediction_agree(site_lab, network, tmp_path):
    window = window_of(site_lab, site_lab.segments(site_lab.patients[0])[0])
    [live] = site_lab.admin.post(f"models/{network}/predict/", {"windows": [window]}, 200)["predictions"]
    (tmp_path / "model").write_bytes(download(site_lab, f"models/{network}/export/"))
    inputs = learning.load_model(tmp_path / "model").inputs([learning.Window(**window)])
    session = onnxruntime.InferenceSession(io.BytesIO(download(site_lab, f"models/{network}/onnx/")).read())
    assert session.run(None, {"inputs": inputs})[0][0] == pytest.approx(list(live["probabilities"].values()), abs=1e-5)


@pytest.mark.parametrize(
    ("window", "field", "words"),
    [
        ({"signals": [[1, 2], [3]]}, "windows.1", "rows of equal length"),
        ({"signals": "text"}, "windows.1", "real numbers"),
        ({"signals": [0.1] * 20}, "windows.1", "from 1 to 60 s"),
        ({"signals": [[0.1] * 2000] * 2}, "windows.1", "one channel"),
        ({"fs": 0}, "windows.1", "sampling rate"),
        ({"layout": "spiral"}, "windows.1.layout", "valid choice"),
    ],
)
def test_a_window_that_cannot_be_classified_is_named(lab, trees, window, field, words):
    good = {"signals": [None, *records.flutter(0, 2)[0]], "fs": 1000}
    error = lab.admin.post(f"models/{trees}/predict/", {"windows": [good, good | window]}, 400)["error"]
    assert words in error["fields"][field][0]


def test_a_reviewer_reaches_nothing_here(lab, dataset, trees):
    from apps.training.api import ROUTES

    reviewer, run = lab.member("reviewer"), lab.admin.get(f"models/{trees}/")["run"]
    own = [f"models/{trees}/{each}/" for each in ("card", "export", "onnx")] + [f"training-runs/{run}/evaluation/"]
    for route in [*(f"{prefix}/" for prefix, _ in ROUTES), *own]:
        reviewer.get(route, 403)
    reviewer.post(f"models/{trees}/predict/", status=403)
    for page in ("modelversion/", f"modelversion/{trees}/", f"trainingrun/{run}/", "trainingrun/new/", "schedule/"):
        reviewer.page(f"training/{page}", 403)
    assert "/training/" not in reviewer.page("")
    viewer = lab.member("viewer")
    assert viewer.get(f"models/{trees}/card/")["name"]
    viewer.get(f"models/{trees}/export/", 403)

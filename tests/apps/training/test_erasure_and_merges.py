"""A patient who is erased, and two who are one."""

from django.apps import apps
from django.db import connection

from apps.training import datasets
from apps.training.models import Dataset, Fold
from tests.builders import rhythms


def tables_that_name(lab, *texts):
    found = set()
    with lab.scope(), connection.cursor() as cursor:
        for model in apps.get_app_config("training").get_models():
            cursor.execute(f"SELECT 1 FROM {model._meta.db_table} row WHERE row::text ~ %s", ["|".join(texts)])
            found |= {model.__name__} if cursor.rowcount else set()
    return found


def test_an_erased_patient_leaves_datasets_evaluations_checkpoints_and_models_that_hold_signals(new_lab):
    lab = new_lab(3, kind="site")
    gone = lab.patients[0]
    lab.label([gone], rhythms.opposite)  # so that they are among the worst errors
    ids = [gone, *(segment["id"] for segment in lab.segments(gone))]
    dataset = lab.freeze()
    svm, linear = (lab.train(dataset, recipe=name) for name in ("vavp-svm", "vavp-pca-svm-linear"))
    innocent = lab.train(lab.freeze(lab.patients[1:]), recipe="vavp-svm")
    lab.done("validations/", {"model": innocent["model"], "dataset": dataset["id"]})
    lab.promote(svm["model"])
    body = {"dataset": dataset["id"], "recipe": "vavp-svm"}
    unfinished = lab.admin.post("training-runs/", body, 202)
    lab.work(limit=2)
    with lab.scope():
        fold = Fold.objects.filter(run=unfinished["id"], trained=False).first()
    checkpoint = lab.stored("datasets")[0].parents[2] / "checkpoints" / str(fold.id) / "left-by-a-killed-worker"
    checkpoint.parent.mkdir(parents=True)
    checkpoint.touch()
    assert tables_that_name(lab, *ids) >= {"TrainingRun", "Validation", "Fold", "Prediction"}

    lab.admin.delete(f"patients/{gone}/")
    lab.work()
    assert tables_that_name(lab, *ids) == set()
    assert not [path for path in lab.files() if any(id.encode() in path.read_bytes() for id in ids)]
    assert (len(lab.stored("datasets")), len(lab.stored("models")), lab.stored("checkpoints")) == (2, 2, [])
    after = lab.admin.get(f"datasets/{dataset['id']}/")
    assert (after["patient_count"], after["segment_count"]) == (2, 4)
    with lab.scope(), datasets.opened(Dataset.objects.get(id=dataset["id"])) as frozen:
        frozen.verify()
        assert after["fingerprint"] == frozen.fingerprint != dataset["fingerprint"]

    held, marked, clean = (lab.admin.get(f"models/{run['model']}/") for run in (svm, linear, innocent))
    assert [each["erased_patients"] for each in (held, marked, clean)] == [1, 1, 0]
    assert (held["promoted"], "held signals" in held["unusable"], marked["unusable"]) == (False, True, "")
    assert "trained on 1 patient erased since" in marked["warnings"][0]
    lab.admin.get(f"models/{held['id']}/export/", 409, with_signals=True)
    assert "A patient has been erased" in lab.admin.page(f"training/trainingrun/{linear['id']}/")

    lab.admin.post(f"training-runs/{unfinished['id']}/retry/", status=202)
    lab.work()
    assert "Start a new run" in lab.admin.get(f"training-runs/{unfinished['id']}/")["error"]
    assert lab.done("comparisons/", {"runs": [linear["id"]]})["status"] == "failed"
    assert lab.train(dataset, recipe="vavp-svm")["status"] == "done"


def test_after_a_merge_one_person_cannot_be_on_both_sides(new_lab):
    lab = new_lab(4, kind="site")
    first, second, third, fourth = lab.patients
    early, late, whole = lab.freeze([first, second]), lab.freeze([third, fourth]), lab.freeze()
    model = lab.train(early, recipe="vavp-svm")["model"]
    lab.admin.post(f"patients/{third}/merge/", {"patient": first}, 200)

    refused = lab.admin.post("training-runs/", {"dataset": whole["id"], "recipe": "vavp-lda"}, 409)
    assert "one person" in refused["error"]["message"]
    validation = lab.done("validations/", {"model": model, "dataset": late["id"]})
    tested = lab.admin.get(f"validations/{validation['id']}/evaluation/")["patients"]
    assert [each["patient"] for each in tested] == [fourth]

    lab.admin.delete(f"patients/{third}/")
    assert tables_that_name(lab, first, third) == set()
    assert [lab.admin.get(f"datasets/{each['id']}/")["patient_count"] for each in (early, late)] == [1, 1]
    assert len(lab.stored("datasets")) == 2

import numpy as np
import pytest
import wfdb

from apps.jobs.models import Job
from tests.builders import ecg, records
from tests.support.hospital import Hospital

LABELS = "N" * 12 + "VNNNNNSNNNNNVVVNNNNNN" * 2  # 44 N, 2 S and 8 V


@pytest.fixture(scope="module")
def holter(tmp_path_factory):
    hospital = Hospital()
    path, peaks = ecg.archive(tmp_path_factory.mktemp("holter"), "holter", LABELS)
    assert hospital.upload(path)["status"] == "done"
    (analysis,) = hospital.admin.rows("beat-analyses/")
    return hospital, analysis, peaks


def test_an_upload_gets_beats_as_segments_with_classes(holter):
    hospital, analysis, peaks = holter
    assert analysis["counts"] == {"N": 44, "S": 2, "V": 8, "F": 0, "Q": 0}
    assert analysis["mean_hr_bpm"] == pytest.approx(60 * 250 / np.diff(peaks).mean(), rel=0.01)
    assert [analysis["runs"]["V"][name] for name in ("singles", "couplets", "runs")] == [2, 0, 2]
    beats = hospital.admin.rows("beats/", analysis=analysis["id"])
    assert "".join(beat["label"] for beat in beats) == LABELS
    assert {beat["segment"] for beat in beats} == {each["id"] for each in hospital.admin.rows("segments/", kind="beat")}
    later = hospital.admin.rows("beats/", label="S", sample_from=beats[18]["sample"] + 1)
    assert [beat["id"] for beat in later] == [beats[39]["id"]]


def test_the_strip_gives_lead_ii_first_and_the_beats_of_its_span(holter):
    hospital, analysis, peaks = holter
    route = f"beat-analyses/{analysis['id']}/strip/"
    strip = hospital.admin.get(route, start_ms=8000, duration_ms=4000)
    assert [(each["name"], len(each["samples"])) for each in strip["channels"]] == [("II", 1000), ("V1", 1000)]
    within = peaks[(peaks >= 2000) & (peaks < 3000)]
    assert [beat["time_ms"] for beat in strip["beats"]] == pytest.approx(4 * within, abs=40)
    assert hospital.admin.get(route, start_ms=10**12)["beats"] == []
    assert "duration_ms" in hospital.admin.get(route, 400, duration_ms=10**9)["error"]["fields"]


def test_wfdb_reads_the_export_which_only_a_researcher_gets(holter, tmp_path):
    hospital, analysis, peaks = holter
    route = f"beat-analyses/{analysis['id']}/annotations/"
    (tmp_path / "x.ann").write_bytes(hospital.admin.api.get(hospital.admin.base + route).content)
    read = wfdb.rdann(str(tmp_path / "x"), "ann")
    assert ("".join(read.symbol), read.fs) == (LABELS, 250)
    assert np.abs(read.sample - peaks).max() <= 10
    hospital.member("viewer").get(route, 403)
    hospital.member("reviewer").get("beats/", 403)


def test_results_pages_and_cohort_report(holter):
    hospital, analysis, _ = holter
    results = hospital.admin.get(f"patients/{analysis['patient']}/results/")
    assert results["beats"]["burden"]["V"] == 8 / 54
    assert results["beats"]["runs"]["V"]["longest"] == 3
    assert analysis["method"]["model"] in results["methods_text"]
    assert "beat-strip" in hospital.admin.page(f"patients/patient/{analysis['patient']}/")
    assert "Longest runs" in hospital.admin.page(f"beats/beatanalysis/{analysis['id']}/")
    assert "14.8%" in hospital.admin.page("beats/beatanalysis/?o=6")
    route = f"cohorts/{hospital.admin.post('cohorts/', {'name': 'All'})['id']}/report/"
    hospital.admin.get(route, 202)
    hospital.work()
    assert hospital.admin.get(route)["beats"]["by_patient"][0]["counts"] == analysis["counts"]
    drawn = hospital.admin.api.get(hospital.admin.base + route, {"format": "svg", "figure": "beats-burden"})
    assert b"Share of beats" in drawn.content


def test_classifying_again_keeps_the_segments(holter):
    hospital, analysis, _ = holter
    before = [(beat["segment"], beat["label"]) for beat in hospital.admin.rows("beats/")]
    job = hospital.admin.post("beat-analyses/", {"procedure": analysis["procedure"]}, 202)["job"]
    hospital.work()
    assert hospital.admin.get(f"jobs/{job}/")["status"] == "done"
    assert [(beat["segment"], beat["label"]) for beat in hospital.admin.rows("beats/")] == before
    assert len(hospital.admin.rows("segments/", kind="beat")) == len(LABELS)


def test_short_windows_start_no_job_and_are_said_to_be_too_short(hospital, tmp_path):
    (patient,) = hospital.upload(records.archive(tmp_path, "window", seconds=3))["patients"]
    with hospital.scope():
        assert not Job.objects.filter(kind="classify_beats").exists()
    assert hospital.admin.get(f"patients/{patient}/results/")["beats"]["too_short"] == 1
    assert "Too short to judge beats" in hospital.admin.page(f"patients/patient/{patient}/")
    hospital.admin.post("beat-analyses/", {"procedure": hospital.admin.rows("procedures/")[0]["id"]}, 409)


def test_leads_of_mere_noise_say_so(hospital, tmp_path):
    (patient,) = hospital.upload(ecg.archive(tmp_path, "noise", "N" * 15, noise_mv=4)[0])["patients"]
    (analysis,) = hospital.admin.rows("beat-analyses/")
    assert "No beat was found" in hospital.admin.page(f"beats/beatanalysis/{analysis['id']}/")
    assert "No beat was found" in hospital.admin.page(f"patients/patient/{patient}/")


def test_annotated_beats_keep_their_places_and_the_rest_are_detected(hospital, tmp_path):
    path, peaks = ecg.archive(tmp_path, "half", LABELS, annotated=30)
    hospital.upload(path)
    samples = [beat["sample"] for beat in hospital.admin.rows("beats/")]
    assert samples[:30] == peaks[:30].tolist()
    assert len(samples) == len(hospital.admin.rows("segments/", kind="beat")) == len(LABELS)
    assert hospital.admin.rows("beat-analyses/")[0]["peaks"] == "both"


def test_a_corrected_lead_is_left_out(hospital, tmp_path):
    hospital.upload(ecg.archive(tmp_path, "holter", "N" * 15)[0])
    for channel, left in zip(hospital.admin.rows("channels/"), (15, 0), strict=True):
        hospital.admin.patch(f"channels/{channel['id']}/", {"kind": "other"})
        hospital.work()
        assert len(hospital.admin.rows("beats/")) == len(hospital.admin.rows("segments/", kind="beat")) == left


@pytest.mark.parametrize(
    ("recipe", "settings"),
    [("beat-context", {"epochs": 2}), ("beat-arrhynet", {"quota": 0.001, "epochs": 1})],
)
def test_the_platforms_jobs_train_on_reference_annotations(hospital, tmp_path, recipe, settings):
    for seed in range(2):
        hospital.upload(ecg.archive(tmp_path, f"r{seed}", LABELS, annotated=len(LABELS), seed=seed)[0])
    (label_set,) = hospital.admin.rows("label-sets/")
    dataset = hospital.admin.post("datasets/", {"name": "Beats", "label_set": label_set["id"]}, 202)
    run = hospital.admin.post("training-runs/", {"dataset": dataset["id"], "recipe": recipe, "settings": settings}, 202)
    hospital.work()
    run = hospital.admin.get(f"training-runs/{run['id']}/")
    assert run["status"] == "done", run["error"]
    assert hospital.admin.get(f"datasets/{dataset['id']}/")["segment_count"] == 2 * len(LABELS)

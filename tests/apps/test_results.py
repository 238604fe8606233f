import numpy as np
import pandas as pd
import pytest

import egmlab
from apps.analysis import measuring
from apps.analysis.models import Markers
from egmlab.anonymization import write_bundle
from egmlab.simulation import write_export
from tests.builders import records
from tests.support.hospital import Hospital


def results(hospital):
    [patient] = hospital.admin.rows("patients/")
    return hospital.admin.get(f"patients/{patient['id']}/results/")


def channel_called(hospital, name):
    return next(f"channels/{row['id']}/" for row in hospital.admin.rows("channels/") if row["name"] == name)


def test_poor_signals_are_shown_as_poor_and_enter_no_statistic(hospital, tmp_path):
    signals = records.flutter(1)
    signals[3] = 0
    signals[4] = 0.5 * np.sin(2 * np.pi * 50 * np.arange(10_000) / 1000)
    hospital.upload(records.archive(tmp_path, "a", signals=signals))
    summary = results(hospital)
    assert {name: count for name, count in summary["quality"].items() if count} == {
        "ok": 6,
        "flat": 2,
        "mains_noise": 2,
    }
    assert sum(entry["count"] for entry in summary["classes"]) == summary["markers"]["pp_mv"]["n"] == 6
    flat = hospital.admin.rows("segments/", quality="flat")
    assert [(row["markers"]["published_class"], row["markers"]["fractionated"]) for row in flat] == [(None, None)] * 2
    assert "Poor signal: flat" in hospital.admin.page(f"procedures/segment/{flat[0]['id']}/")


def test_a_corrected_channel_is_cut_and_measured_again(hospital, tmp_path):
    hospital.upload(records.archive(tmp_path, "a", names=[*records.BIPOLES[:4], "Stim"]))
    before = {row["id"] for row in hospital.admin.rows("segments/")}
    assert results(hospital)["counts"]["electrograms"] == 8

    route = channel_called(hospital, "Stim")
    assert list(
        hospital.admin.patch(route, {"kind": "bipole", "catheter": "CS", "slot": 0}, 400)["error"]["fields"]
    ) == ["slot"]
    job = hospital.admin.patch(route, {"kind": "bipole", "catheter": "CS", "slot": 4})["job"]
    assert results(hospital)["counts"]["unmeasured_electrograms"] == 2
    hospital.work()
    assert hospital.admin.get(f"jobs/{job}/")["status"] == "done"
    counts = results(hospital)["counts"]
    assert (counts["usable_electrograms"], counts["sites"], counts["unmeasured_electrograms"]) == (10, 2, 0)
    site = hospital.admin.rows("segments/", kind="site")[0]
    assert len(hospital.admin.get(f"segments/{site['id']}/signal/")["channels"]) == 5

    hospital.admin.patch(route, {"kind": "other"})
    hospital.work()
    assert {row["id"] for row in hospital.admin.rows("segments/")} == before


def test_new_settings_make_new_results_and_keep_the_old(hospital, record):
    hospital.upload(record)
    before = results(hospital)
    assert "marker_settings" in hospital.admin.patch("", {"marker_settings": {"nonsense": 1}}, 400)["error"]["fields"]
    hospital.admin.patch("", {"marker_settings": {"sampen_r": 0.5}})
    hospital.work()
    after = results(hospital)
    assert after["markers"]["sampen"]["median"] != before["markers"]["sampen"]["median"]
    assert after["markers"]["df_hz"] == before["markers"]["df_hz"]
    assert [method["settings"]["sampen_r"] for method in after["methods"]] == [0.5]
    with hospital.scope():
        assert Markers.objects.count() == 20
    hospital.admin.patch("", {"marker_settings": {}})
    hospital.work()
    assert results(hospital) == before


def test_many_parts_give_what_one_gives(hospital, record, monkeypatch):
    whole = Hospital()
    whole.upload(record)
    monkeypatch.setattr(measuring, "_SEGMENTS_A_PART", 2)
    upload = hospital.upload(record)
    assert hospital.admin.get("jobs/", parent=upload["job"], kind="measure")["count"] == 2
    assert results(hospital)["markers"] == results(whole)["markers"]


def test_a_reviewer_sees_signals_but_no_results(hospital, record):
    hospital.upload(record)
    reviewer = hospital.member("reviewer")
    segments = reviewer.rows("segments/")
    assert {(row["markers"], row["site_markers"]) for row in segments} == {(None, None)}
    assert reviewer.get(f"segments/{segments[0]['id']}/signal/", marks=True)["marks"]["span"] is None
    reviewer.get("segments/", 403, dispersed=True)
    reviewer.get("segments/", 403, ordering="icl")


def test_an_unusual_name_is_hidden_until_it_is_approved(hospital, tmp_path):
    upload = hospital.upload(records.archive(tmp_path, "a", names=[*records.BIPOLES[:3], "Quokka", "Wombat"]))
    assert any("unusual" in warning for warning in upload["warnings"])
    assert "Quokka" not in str(hospital.admin.rows("channels/")) + str(hospital.admin.rows("names/"))
    ids = {text: id for id, text in hospital.admin.post("names/reveal/", status=200)["names"].items()}
    assert hospital.admin.post(f"names/{ids['Quokka']}/approve/", status=200)["uses"] == 1
    hospital.admin.post(f"names/{ids['Wombat']}/reject/", status=200)
    assert [row["name"][:7] for row in hospital.admin.rows("channels/")[-2:]] == ["Quokka", "Channel"]
    assert hospital.admin.post("names/reveal/", status=200)["names"] == {}
    hospital.admin.post(f"names/{ids['Wombat']}/approve/", status=409)


def test_a_finished_report_is_frozen_and_says_when_newer_data_exists(hospital, record, tmp_path):
    hospital.upload(record)
    cohort = hospital.admin.post("cohorts/", {"name": "Everyone"})
    route = f"cohorts/{cohort['id']}/report/"
    assert hospital.admin.get(route, 202)["id"] == hospital.admin.get(route, 202)["id"]
    hospital.work()
    report = hospital.admin.get(route)
    assert (report["markers"], report["stale"]) == (results(hospital)["markers"], False)
    hospital.upload(records.archive(tmp_path, "b"))
    assert hospital.admin.get(route) == report | {"stale": True}
    hospital.admin.post(route, status=202)
    hospital.work()
    assert hospital.admin.get(route)["counts"]["patients"] == 2
    assert hospital.admin.get(f"reports/{report['id']}/")["counts"]["patients"] == 1


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    return write_export(tmp_path_factory.mktemp("simulated"), number=2, sites=25)


@pytest.fixture(scope="module")
def mapped(export):
    hospital = Hospital()
    assert hospital.upload(export, patient="2")["status"] == "done"
    return hospital


def test_quartiles_are_those_of_the_usable_electrograms_of_the_mapping_catheter(mapped):
    rows = mapped.admin.rows("segments/", kind="electrogram", is_reference=False, quality="ok")
    assert {row["catheter"] for row in rows} == {"PentaRay"}
    table = pd.DataFrame([row["markers"] for row in rows])
    summary = results(mapped)
    assert (summary["simulated"], summary["counts"]["sites"]) == (True, 25)
    for name, marker in summary["markers"].items():
        expected = table[name].astype(float).quantile([0.25, 0.5, 0.75]).tolist()
        assert [marker["q1"], marker["median"], marker["q3"]] == pytest.approx(expected)
        assert sum(marker["histogram"]["counts"]) == marker["n"] == table[name].count()
    for entry in summary["classes"]:
        assert entry["share"] == pytest.approx((table["published_class"] == entry["class"]).mean())


def test_a_point_leads_to_its_own_samples(mapped, export):
    [source] = egmlab.read(export)
    expected = source.maps[0].points.set_index("point_id")
    for point in mapped.admin.rows("mapping-points/", location_only=False)[::37]:
        row = expected.loc[point["point_id"]]
        recording = source.recordings[row["recording"]]
        [channel] = mapped.admin.get(f"segments/{point['segment']}/signal/")["channels"]
        assert (channel["name"], point["bipolar_mv"]) == (row["channel"], row["bipolar_mv"])
        assert channel["samples"] == pytest.approx(recording.signals[recording.channels.index(row["channel"])])


def test_points_are_filtered_and_sorted(mapped):
    points = mapped.admin.rows("mapping-points/", ordering="-bipolar_mv")
    voltages = [point["bipolar_mv"] for point in points if point["bipolar_mv"] is not None]
    assert voltages == sorted(voltages, reverse=True)
    fifth = {point["id"] for point in points if point["markers"] and point["markers"]["published_class"] == 5}
    assert {point["id"] for point in mapped.admin.rows("mapping-points/", **{"class": 5})} == fifth
    tag = next(tag for point in points for tag in point["tags"] if "#" not in tag)
    spelled = {
        point["id"] for point in points if tag.strip().lower() in [each.strip().lower() for each in point["tags"]]
    }
    assert {point["id"] for point in mapped.admin.rows("mapping-points/", tag=tag.upper())} == spelled


def test_clustering_afresh_assigns_every_usable_electrogram(mapped):
    cohort = mapped.admin.post("cohorts/", {"name": "All"})
    run = mapped.admin.post("clustering-runs/", {"cohort": cohort["id"]}, 202)
    mapped.work()
    run = mapped.admin.get(f"clustering-runs/{run['id']}/")
    usable = results(mapped)["counts"]["usable_electrograms"]
    assert (run["status"], run["restarts"]) == ("done", 50)
    assert [cluster["published_class"] for cluster in run["result"]["clusters"]] == [1, 2, 3, 4, 5]
    assert sum(cluster["count"] for cluster in run["result"]["clusters"]) == usable
    assert mapped.admin.get(f"clustering-runs/{run['id']}/assignments/")["count"] == usable


def test_its_bundle_gives_the_same_results(mapped, export, hospital, tmp_path):
    write_bundle(egmlab.read(export), tmp_path / "a.egmlab", key=b"k" * 32, patient="2")
    hospital.upload(tmp_path / "a.egmlab")
    for part in ("counts", "markers", "classes", "dispersion", "by_catheter"):
        assert results(hospital)[part] == results(mapped)[part]


@pytest.mark.parametrize(
    "address",
    [
        "procedures/segment/?kind=site&site_markers__dispersed=False&o=6",
        "procedures/segment/?markers__quality=ok&is_reference=False&o=-7",
        "procedures/mappingpoint/?segment__markers__published_class=5&o=4",
    ],
)
def test_lists_in_the_site_are_filtered_and_marked_as_simulated(mapped, address):
    assert "Simulated</span>" in mapped.admin.page(address)


def test_a_long_list_is_not_counted_to_its_end_unless_asked(hospital, record, monkeypatch):
    monkeypatch.setattr("apps.common.lists.COUNTED_UP_TO", 4)
    hospital.upload(record)
    pages = [hospital.admin.get("segments/", kind="electrogram", page_size=3, page=page) for page in (1, 2, 3, 4)]
    assert [(page["count"], bool(page["next"])) for page in pages] == [(None, True)] * 2 + [(10, True), (10, False)]
    assert len({row["id"] for page in pages for row in page["results"]}) == 10
    assert hospital.admin.get("segments/", kind="electrogram", page_size=3, exact_count="true")["count"] == 10

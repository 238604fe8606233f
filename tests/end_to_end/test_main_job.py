"""From real exports to results, over HTTP and in Chromium."""

import hashlib
import json
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect


@pytest.fixture(scope="module")
def account(server):
    return server.bootstrap("main-job", "ada")


@pytest.fixture(scope="module")
def iafdb(account, data):
    return account.upload(data / "iafdb.zip", patient_pattern=r"iaf\d")


@pytest.fixture(scope="module")
def carto(account, data):
    return account.upload(data / "openep-study.zip", patient="study")


def patient_called(account, identifier):
    [patient] = account.post("patients/find/", {"identifier": identifier})["results"]
    return patient


def results_of(account, identifier):
    return account.get(f"patients/{patient_called(account, identifier)['id']}/results/")


def test_iafdb_makes_six_patients_whose_voltages_are_marked_as_uncalibrated(account, iafdb):
    assert (iafdb["status"], len(iafdb["patients"]), len(iafdb["procedures"])) == ("done", 6, 20)
    results = results_of(account, "iaf1")
    assert results["uncalibrated"]["count"] == results["counts"]["usable_electrograms"] > 100
    assert (results["markers"]["pp_mv"]["uncalibrated"], results["markers"]["df_hz"]["uncalibrated"]) == (True, False)
    assert (results["patient"]["diagnosis"], results["simulated"]) == ("atrial_fibrillation", False)


@pytest.mark.parametrize(("name", "df_hz", "cl_ms"), [("iaf5", 3.85, 258), ("iaf7", 4.05, 249)])
def test_flutter_comes_out_at_its_rate(account, iafdb, name, df_hz, cl_ms):
    markers = results_of(account, name)["markers"]
    assert markers["df_hz"]["median"] == pytest.approx(df_hz, abs=0.1)
    assert markers["cl_ms"]["median"] == pytest.approx(cl_ms, abs=5)
    usable = {"patient": patient_called(account, name)["id"], "quality": "ok"}
    at_a_harmonic = account.get("segments/", df_hz_min=1.75 * df_hz, **usable)["count"]
    assert at_a_harmonic <= 0.02 * markers["df_hz"]["n"]


@pytest.mark.parametrize("name", ["iaf1", "iaf2", "iaf3", "iaf6"])
def test_fibrillation_is_faster(account, iafdb, name):
    assert 5 <= results_of(account, name)["markers"]["df_hz"]["median"] <= 7.5


def test_the_carto_values_are_the_expected_ones(account, carto, data):
    expected = json.loads((data / "carto-expected.json").read_text())
    [procedure] = carto["procedures"]
    folder = expected["study"]["path"].rpartition("/")[0]

    maps = account.rows("maps/", procedure=procedure)
    for map, listed in zip(maps, expected["study"]["maps"], strict=True):
        wanted = expected["mesh"][f"{folder}/{listed['mesh']}"]
        mesh = account.get(f"maps/{map['id']}/mesh/")
        assert (map["point_count"], len(mesh["vertices"])) == (len(listed["points"]), wanted["vertex_count"])
        assert mesh["vertices"][-1] == pytest.approx(wanted["last_vertex"], abs=1e-6)
        assert hashlib.sha256(np.array(mesh["triangles"], "<i4")).hexdigest() == wanted["triangles_sha256_int32le"]

    listed = [point for map in expected["study"]["maps"] for point in map["points"]]
    points = account.rows("mapping-points/", procedure=procedure)
    signals = [ecg for path, ecg in expected["ecg"].items() if path.startswith(folder)]
    for point, place, wanted, ecg in zip(points, listed, expected["points"].values(), signals, strict=True):
        assert [point[axis] for axis in "xyz"] == pytest.approx(place["xyz"], abs=1e-6)
        assert (point["bipolar_mv"], point["unipolar_mv"]) == pytest.approx(
            (wanted["bipolar_mV"], wanted["unipolar_mV"])
        )
        assert (point["lat_ms"], [point["woi_from_ms"], point["woi_to_ms"]]) == (wanted["valid_lat_ms"], wanted["woi"])
        assert account.get(f"segments/{point['segment']}/")["channel"] == ecg["bipolar"]
        channels = account.get(f"recordings/{point['recording']}/signal/")["channels"]
        assert [channel["name"] for channel in channels] == ecg["channel_names"]
        counts = np.round(np.array([channel["samples"] for channel in channels]).T / ecg["gain_mV"])
        assert hashlib.sha256(counts.astype("<i2", order="C")).hexdigest() == ecg["sha256_int16le"]

    assert (
        account.get("lesions/", procedure=procedure)["count"]
        == expected["visitag"][f"{folder}/VisiTagExport/Sites.txt"]["lesion_count"]
    )
    assert account.get("rf-applications/", procedure=procedure)["count"] == expected["rf"]["rf_distinct_contents"]
    assert results_of(account, "study")["counts"]["mapping_points"] == expected["study"]["point_count"]


def test_a_cohorts_report_adds_up_its_patients_and_equals_the_offline_analysis(account, iafdb, carto, data, tmp_path):
    cohort = account.post("cohorts/", {"name": "iafdb", "filter": {"system": "wfdb"}})
    report = account.ended(f"cohorts/{cohort['id']}/report/")
    each = [account.get(f"patients/{id}/results/") for id in iafdb["patients"]]
    assert report["counts"]["patients"] == 6
    for index, entry in enumerate(report["classes"]):
        assert entry["count"] == sum(results["classes"][index]["count"] for results in each)

    study = report["clustering"]
    assert (study["patients"], study["electrograms"]) == (6, report["counts"]["usable_electrograms"])
    assert (study["k"], study["choice"]["ks"][-1]) == (study["choice"]["suggested"], 15)
    assert report["vavp"]["sites"] == report["dispersion"]["judged"]

    finished = account.server.run("analyze", data / "iafdb.zip", "--out", tmp_path, "--patient-pattern", r"iaf\d")
    assert finished.returncode == 0, finished.stderr
    table = pd.read_csv(tmp_path / "markers.csv")
    assert (len(table), table["patient"].nunique()) == (report["counts"]["electrograms"], 6)
    for name, marker in report["markers"].items():
        assert marker["median"] == pytest.approx(table.loc[table["quality"] == "ok", name].median())
    assert json.loads((tmp_path / "summary.json").read_text())["dispersion"] == report["dispersion"]


def test_a_researchers_day_in_the_browser(account, iafdb, sign_in, data):
    page = sign_in(account)
    page.get_by_role("link", name="Upload").first.click()
    page.fill("[name=patient]", "study")
    page.locator("#drop-zone input").first.set_input_files(data / "openep-study.zip")
    expect(page.locator("#transfers")).to_contain_text("Done: 1 patient")

    page.goto("/admin/patients/patient/")
    page.fill("[name=identifier]", "iaf5")
    page.get_by_role("button", name="Find patient").click()
    expect(page.locator("figure", has_text="df_hz")).to_contain_text(re.compile(r"3\.(85|90) Hz"))
    expect(page.get_by_text("Uncalibrated signals.")).to_be_visible()
    expect(page.locator("#section-markers .js-plotly-plot")).to_have_count(14)
    page.get_by_role("link", name="Electrograms").click()
    page.locator("#result_list tr", has_text="Usable").first.get_by_role("link").first.click()
    expect(page.locator(".traces path.bipole")).to_have_count(1)
    expect(page.get_by_text("by the CARTO criterion")).to_be_visible()

    page.goto("/admin/procedures/mappingpoint/")
    page.get_by_role("link", name="Point 1").click()
    expect(page.locator(".traces .names")).to_contain_text("M1-M2")
    expect(page.locator(".facts").first).to_contain_text("0.0240")

    page.goto("/admin/cohorts/cohort/")
    page.fill("[name=name]", "<b>All</b>")
    page.get_by_role("button", name="Make cohort").click()
    expect(page.locator(".tile").first).to_have_text("7patients")
    expect(page.locator(".page-title h1")).to_have_text("<b>All</b>")
    expect(page.locator(".js-plotly-plot").first).to_be_visible()

    page.goto("/api/docs/")
    expect(page.get_by_text("/api/v1/orgs/{org}/", exact=True).first).to_be_visible()

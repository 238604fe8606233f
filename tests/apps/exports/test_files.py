"""Each export is read back by another library, and held against the API or the original."""

import meshio
import numpy as np
import pytest
import scipy.io
import wfdb

import egmlab
from apps.exports import recordings
from apps.exports.models import FORMATS
from egmlab.markers import MARKERS
from tests.builders import plate

FORMULA = "=1+1 <b>x</b>"
TABLE_FORMATS = pytest.mark.parametrize("format", ["csv", "xlsx", "parquet"])


def picked(row, names):
    return {name: row[name] for name in names}


@TABLE_FORMATS
def test_markers_are_those_of_the_api_to_the_last_digit(clinic, format):
    download = clinic.of_cohort("markers", format)
    pseudonyms = {each["id"]: each["pseudonym"] for each in clinic.admin.rows("patients/")}
    shared = ["procedure", "simulated", "catheter", "start_ms", "duration_ms", "is_reference", "calibrated"]
    for table, kind, results, names in (
        ("electrograms", "electrogram", "markers", [*MARKERS, "quality", "published_class", "fractionated", "method"]),
        ("sites", "site", "site_markers", ["dispersion_score", "dispersed", "vavp_kurtosis", "cl_ms"]),
    ):
        assert {row["segment"]: picked(row, ["patient", *shared, *names]) for row in download.rows(table)} == {
            each["id"]: {"patient": pseudonyms[each["patient"]], **picked(each, shared), **picked(each[results], names)}
            for each in clinic.admin.rows("segments/", kind=kind)
        }
    assert len(download.rows("points")) == len(clinic.admin.rows("mapping-points/"))
    assert "Double Potential" in {row["tags"] for row in download.rows("points")}
    assert {"fact": "cohort", "value": download.as_text(FORMULA)} in download.rows("about")
    assert "simulated" in download.name

    described = download.table("dictionary").groupby("table")["column"].agg(list)
    assert set(described.index) == {"electrograms", "sites", "points", "lesions", "methods", "patients", "about"}
    assert all(list(download.table(table)) == columns for table, columns in described.items())


@TABLE_FORMATS
def test_labels_come_back_as_text(clinic, format):
    download = clinic.of_cohort("labels", format)
    expected = {id: download.as_text(label) if label == "=a" else label for id, label in clinic.labels.items()}
    for table in ("labels", "votes"):
        assert {row["segment"]: row["label"] for row in download.rows(table)} == expected
        assert set(download.table(table)["label_set"]) == {download.as_text(FORMULA)}


@TABLE_FORMATS
def test_predictions_are_those_of_the_api(clinic, format):
    download = clinic.of_cohort("predictions", format)
    listed = {each["segment"]: each for each in clinic.admin.rows("predictions/", model=clinic.model)}
    names = {download.as_text("=a"): "=a", "<i>b": "<i>b"}
    assert {row["segment"]: names[row["label"]] for row in download.rows("predictions")} == {
        id: each["label"] for id, each in listed.items()
    }
    assert {(row["segment"], names[row["label"]]): row["probability"] for row in download.rows("probabilities")} == {
        (id, name): share for id, each in listed.items() for name, share in each["probabilities"].items()
    }
    assert download.table("predictions")["simulated"].all()  # even of real patients, as the model learnt from both


def test_a_map_is_coloured_by_a_models_predictions(clinic):
    route = f"maps/{clinic.map_of(clinic.simulated)}/"
    listed = {each["segment"]: each for each in clinic.admin.rows("predictions/", model=clinic.model)}
    scene = clinic.admin.get(route + "scene/")
    classed, likely = (layer for layer in scene["layers"] if layer["group"] == "Predictions")
    of_points = [None if point["left_out"] else listed[point["segment"]] for point in scene["points"]]
    assert any(of_points)
    assert clinic.admin.get(route + "values/", layer=classed["key"])["points"] == [
        each and ["=a", "<i>b"].index(each["label"]) for each in of_points
    ]
    assert clinic.admin.get(route + "values/", layer=likely["key"])["points"] == [
        each and each["probabilities"][likely["label"].rpartition(" ")[2]] for each in of_points
    ]


def test_a_patients_or_a_maps_export_holds_no_one_else(clinic):
    of_patient = clinic.download("markers", "csv", patient=clinic.unmapped)
    assert (of_patient.export["patients"], len(of_patient.rows("electrograms"))) == ([clinic.unmapped], 5)
    assert "simulated" not in of_patient.name
    labelled = clinic.download("labels", "csv", patient=clinic.flat, label_set=clinic.label_set)
    assert set(labelled.table("labels")["patient"]) == set(labelled.table("patients")["patient"])
    of_map = clinic.download("markers", "csv", map=clinic.map_of(clinic.simulated))
    assert set(of_map.table("electrograms")["segment"]) == set(of_map.table("points")["segment"])


def test_wfdb_holds_every_sample_of_the_original(clinic):
    download = clinic.of_cohort("signals", "wfdb")
    listed = [row for row in download.rows("recordings") if row["simulated"]]
    for row, original in zip(listed, egmlab.read(clinic.study)[0].recordings, strict=True):
        record = wfdb.rdrecord(download.folder / row["record"])
        assert (record.sig_name, record.fs) == (original.channels, original.fs)
        np.testing.assert_allclose(record.p_signal.T, original.signals, rtol=1e-14)
        assert {"Simulated data.", f"Cohort: {FORMULA}"} <= set(record.comments)
    assert len(download.rows("recordings")) == len(listed) + 2


def userdata(path):
    return scipy.io.loadmat(path, simplify_cells=True)["userdata"]


def test_openep_holds_each_points_signal_and_leaves_poor_ones_unused(clinic):
    download = clinic.of_cohort("signals", "openep")
    assert "OpenEP needs a map" in download.export["notes"][0]
    flat, study = sorted(map(userdata, download.folder.rglob("*.mat")), key=lambda each: len(each["notes"]))
    assert (study["notes"][0], study["notes"][-1]) == ("Simulated data.", f"Cohort: {FORMULA}")
    original = egmlab.read(clinic.study)[0]
    for row, point in enumerate(original.maps[0].points.sort_values("point_id").itertuples()):
        window = original.recordings[point.recording]
        signals = dict(zip(window.channels, window.signals, strict=True))
        np.testing.assert_array_equal(study["electric"]["egm"][row], signals[point.channel])
        np.testing.assert_array_equal(study["electric"]["egmUni"][row, :, 0], signals[point.unipolar_channel])
        np.testing.assert_array_equal(study["electric"]["egmX"][row], [point.x, point.y, point.z])
    assert flat["electric"]["include"][:5].tolist() == [1, 0, 0, 0, 1]
    np.testing.assert_array_equal(flat["electric"]["voltages"]["bipolar"][:5], [2, np.nan, np.nan, np.nan, 0])
    assert np.nanmax(flat["surface"]["act_bip"][:, 1]) == 2


def test_a_map_too_large_for_one_openep_file_is_split(clinic, monkeypatch):
    monkeypatch.setattr(recordings, "MAX_OPENEP_SAMPLES", 3000 * 200)
    download = clinic.download("signals", "openep", patient=clinic.flat)
    names = [name for path in sorted(download.folder.rglob("*.mat")) for name in userdata(path)["electric"]["names"]]
    assert names == [f"P{number}" for number in plate.procedure().maps[0].points["point_id"]]
    assert "2 files" in download.export["notes"][0]


def test_vtk_holds_what_the_page_shows(clinic):
    map, settings = clinic.map_of(clinic.flat), {"reach_mm": 4, "weak_signals": True}
    download = clinic.download("maps", "vtk", map=map, map_settings=settings)
    surface, points, lesions = (
        meshio.read(next(download.folder.rglob(f"map1_{name}.vtk"))) for name in ("surface", "points", "lesions")
    )
    scene = clinic.admin.get(f"maps/{map}/scene/")
    np.testing.assert_allclose(surface.points, scene["surface"]["vertices"], atol=1e-3)
    np.testing.assert_array_equal(surface.cells_dict["triangle"], scene["surface"]["triangles"])
    np.testing.assert_array_equal(lesions.points, [each["position"] for each in scene["lesions"]])
    for layer in ("bipolar_mv", "class", "df_hz"):
        shown = clinic.admin.get(f"maps/{map}/values/", layer=layer, **settings)
        np.testing.assert_array_equal(points.point_data[layer], np.array(shown["points"], float))
        np.testing.assert_allclose(surface.point_data[layer], np.array(shown["vertices"], float), atol=1e-6)
    low = clinic.admin.get(f"maps/{map}/areas/", **settings)["low_voltage"]
    [row] = [row for row in download.rows("areas") if row["layer"] == "bipolar_mv"]
    assert picked(row, ["area_cm2", "ablated_share"]) == picked(low, ["area_cm2", "ablated_share"])
    described = download.table("dictionary").groupby("table")["column"].agg(set)
    assert described["surface.vtk"] == set(surface.point_data)


def test_a_cohorts_name_and_a_label_sets_stay_text_in_vtk(clinic):
    download = clinic.of_cohort("maps", "vtk")
    surfaces = list(download.folder.rglob("*_surface.vtk"))
    assert [path.read_bytes().split(b"\n")[1].endswith(FORMULA.encode()) for path in surfaces] == [True, True]
    assert f"label_11_bxb_{clinic.label_set[:8]}" in {
        name for path in surfaces for name in meshio.read(path).point_data
    }
    assert "'=a" in set(download.table("areas")["region"])


@pytest.mark.parametrize(("content", "format"), [(c, f) for c, formats in FORMATS.items() for f in formats])
def test_each_export_is_audited_and_holds_no_identifier(clinic, content, format):
    download = clinic.of_cohort(content, format)
    dates = [each["date"] for each in clinic.admin.rows("procedures/") if each["date"]]
    secrets = ["Quokka", "sim-001", "2019-03-14", "14/03/2019", clinic.admin.membership.user.username, *dates]
    files = [path for path in download.folder.rglob("*") if path.is_file()]
    written = b"".join(bytes(path.relative_to(download.folder)) + path.read_bytes() for path in files)
    written += "".join(download.table(path.stem).to_csv() for path in files if path.suffix == ".parquet").encode()
    assert [secret for secret in secrets if secret.encode() in written] == []
    assert download.rows("patients")[0]["patient"].encode() in written

    events = {each["action"]: each for each in clinic.admin.rows("audit-events/", target=download.export["id"])}
    assert set(events) == {"export.started", "export.made", "export.downloaded"}
    assert events["export.made"]["details"]["patients"] == sorted([clinic.flat, clinic.simulated, clinic.unmapped])
    assert events["export.downloaded"]["actor"] == clinic.admin.membership.user.username

from datetime import datetime

import numpy as np
import pytest

import egmlab
from tests.builders import ensite
from tests.builders.ensite import WAVES
from tests.builders.saved import SAVED_AS
from tests.builders.wfdb_records import write

EXPORTS = {"ensite": ensite.precision(), "ensite_x": ensite.ensite_x()}


def read(folder, files, save=str.encode):
    return egmlab.read(write(folder, {path: save(text) for path, text in files.items()}))


def signal(procedure, point, role="channel"):
    row = procedure.maps[0].points.iloc[point]
    recording = procedure.recordings[row["recording"]]
    return recording.signals[recording.channels.index(row[role])]


def assert_the_map(procedure):
    (found,) = procedure.maps
    columns = ["point_id", "x", "y", "z", "bipolar_mv", "lat_ms", "reference_ms", "recording"]
    assert found.points[columns].to_numpy().tolist() == [
        [p + 1, p, 2, 3, p + 0.5, 10 * p, 100, p // 3] for p in range(4)
    ]
    assert [(each.fs, each.start_ms) for each in procedure.recordings] == [(2000, 10_000), (2000, 15_000)]
    for point in range(4):
        np.testing.assert_array_equal(signal(procedure, point), WAVES[point])
        np.testing.assert_array_equal(signal(procedure, point, "reference_channel"), WAVES[4 + point // 3])
    assert (found.chamber, found.mesh.triangles.tolist()) == ("LA", [[0, 1, 2], [3, 4, 5]])
    assert found.mesh.vertices[:2].tolist() == [[0, 0, 0], [10, 0, 0]]
    assert (procedure.incomplete, procedure.started_at) == (False, datetime(2020, 9, 13, 12, 26, 40))


@pytest.mark.parametrize("system", EXPORTS)
@pytest.mark.parametrize("way", SAVED_AS)
def test_a_map_as_people_save_it(system, way, tmp_path):
    (procedure,) = read(tmp_path, EXPORTS[system], SAVED_AS[way])
    assert procedure.system == system
    assert_the_map(procedure)


@pytest.mark.parametrize("system", EXPORTS)
def test_a_map_saved_with_semicolons_and_decimal_commas(system, tmp_path):
    def german(text):
        first, rest = text.split("\n", 1)
        return (text if text.startswith("<") else f"{first};;\n" + rest.replace(",", ";").replace(".", ",")).encode()

    assert_the_map(read(tmp_path, EXPORTS[system], german)[0])


def test_a_window_is_stored_once_with_its_bipoles_in_order(tmp_path):
    window = read(tmp_path, EXPORTS["ensite"])[0].recordings[0]
    slots = {channel.name: channel.slot for channel in window.channel_info}
    assert slots == {"DD20 1-2": 0, "DD20 3-4": 1, "DD20 5-6": 2, "CS D-2": 0}
    assert window.positions[window.channels.index("DD20 5-6")].tolist() == [2, 2, 3]


def test_what_only_x_has(tmp_path):
    (procedure,) = read(tmp_path, EXPORTS["ensite_x"])
    points = procedure.maps[0].points
    assert points["unipolar_mv"].tolist() == [5, 6, 7, 8]
    assert points.loc[0, ["tags", "force_g", "woi_from_ms", "woi_to_ms"]].tolist() == [("STD",), 7.5, -50, 120]
    assert np.isnan(points.loc[1, "force_g"])
    np.testing.assert_array_equal(signal(procedure, 0, "unipolar_channel"), WAVES[7])


def test_x_without_a_time_map_and_with_an_invalid_voltage(tmp_path):
    files = {
        path: text.replace(",1,1.5,1,", ",1,1.5,0,") for path, text in EXPORTS["ensite_x"].items() if "LAT" not in path
    }
    points = read(tmp_path, files)[0].maps[0].points
    assert points["lat_ms"].tolist() == [0, 10, 20, 30]
    assert points["bipolar_mv"].isna().tolist() == [False, True, False, False]


def test_unipolar_unused_and_empty_points(tmp_path):
    waves = WAVES * (np.arange(8) != 2)[:, None]
    text = ensite.dxl([0, 1, 2], traces=("DD20 + 12", "DD20 3-4", ""), waves=waves, utilized=(1, 0, 1))
    points = read(tmp_path, {"DxL_1.csv": text})[0].maps[0].points
    assert points.loc[0, ["unipolar_mv", "unipolar_channel", "channel"]].tolist() == [0.5, "DD20 + 12", ""]
    assert points["bipolar_mv"].isna().all()
    assert points["recording"].tolist() == [0, 0, -1]


def test_lesions_once_though_each_folder_repeats_them(tmp_path):
    files = {f"{folder}/{path}": text for folder in "ab" for path, text in EXPORTS["ensite"].items()}
    (procedure,) = read(tmp_path, files)
    assert len(procedure.maps) == 2
    assert procedure.lesions[["x", "y", "z"]].to_numpy().tolist() == [[1, 2, 3], [9, 1, 0]]
    columns = ["duration_ms", "force_g", "max_temperature_c", "impedance_drop_ohm", "fti_gs"]
    assert procedure.lesions.loc[0, columns].tolist() == [20_500, 12, 41, 15, 240]


def test_the_tracked_lesions_of_x(tmp_path):
    header = "RF Episode,Lesion ID,NavX ABL-D X (mm),NavX ABL-D Y (mm),NavX ABL-D Z (mm),Ampere Power (W)"
    lines = [header, "1,5,10,20,30,25", "1,5,12,20,30,35", "", "RF Episode,Lesion ID,ABL D EKG (mV)", "1,6,1,2,3"]
    lesions = read(tmp_path, {"AutoMark_Data.csv": ensite.csv("AutoMark_Data", lines)})[0].lesions
    assert lesions[["x", "y", "z", "max_power_w"]].to_numpy().tolist() == [[11, 20, 30, 35]]


def test_waveforms_of_a_segment_are_one_recording_and_raw_ones_are_not_analysed_twice(tmp_path):
    elements = {
        "ECG_FILTERED": ["II"],
        "EPcathBIO_RAW": ["c1"],
        "EPcathBIObipol_FILTERED": ["CS(D-2)_c0"],
        "EPcathBIObipol_RAW": ["CS(D-2)_c0"],
    }
    files = {f"{at}.csv": ensite.waveforms(*each, WAVES[at : at + 1]) for at, each in enumerate(elements.items())}
    raw, joined = read(tmp_path, files)[0].recordings
    assert (joined.fs, joined.start_ms, joined.channels) == (2034.5, 2000, ["II", "CS D-2", "CS + 2"])
    assert [each.kind for each in joined.channel_info + raw.channel_info] == ["surface", "bipole", "unipole", "other"]
    np.testing.assert_array_equal([*joined.signals, *raw.signals], WAVES[[0, 2, 1, 3]])


@pytest.mark.parametrize("other", [{"study": "STUDY 2"}, {"start_s": ensite.START_S + 200_000}])
def test_two_studies_are_never_joined(other, tmp_path):
    assert len(read(tmp_path, {"a/DxL_1.csv": ensite.dxl([0]), "b/DxL_1.csv": ensite.dxl([0], **other)})) == 2


@pytest.mark.parametrize(
    ("system", "path", "keep", "with_signals"),
    [
        ("ensite", "DxL_10.csv", 0, 2),
        ("ensite", "DxL_10.csv", 0.3, 2),
        ("ensite", "DxL_10.csv", 0.8, 4),
        ("ensite_x", "Contact_Mapping/Wave_rov.csv", 0.9, 3),
    ],
)
def test_a_partial_export_is_read_as_far_as_it_goes(system, path, keep, with_signals, tmp_path):
    files = EXPORTS[system] | {path: EXPORTS[system][path][: int(keep * len(EXPORTS[system][path]))]}
    (procedure,) = read(tmp_path, files)
    found = np.flatnonzero(procedure.maps[0].points["recording"] >= 0)
    assert (procedure.incomplete, len(found)) == (True, with_signals)
    for point in found:
        np.testing.assert_array_equal(signal(procedure, point), WAVES[point])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ensite.csv("DxL", ["some,older,layout"]), "layout that EGMlab knows"),
        (ensite.dxl([0]).replace("Sample rate:,2000", ""), "no sampling rate"),
        ('<!DOCTYPE DIF [<!ENTITY a "b">]>' + ensite.geometry(), "entities"),
        (ensite.geometry().replace("1 2 3\n", "0 1 2\n"), "vertex that does not exist"),
    ],
    ids=["layout", "rate", "entities", "triangle"],
)
def test_refusals(text, message, tmp_path):
    with pytest.raises(egmlab.ReadError, match=message):
        read(tmp_path, {"file": text})

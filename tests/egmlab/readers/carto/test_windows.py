import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from egmlab.readers import _carto
from egmlab.readers._export import Export, Options
from egmlab.recording import ChannelKind, Layout
from tests.builders import carto
from tests.builders.carto import SHAFT, Point

START = 20_000_001
OCTARAY = carto.star(8, (0, 2, 4, 6, 8, 10))


def window(names, **positions):
    files = {f"m_{socket}_Eleclectrode_Positions_OnAnnotation_5.txt": data for socket, data in positions.items()}
    procedure = carto.read(files | {"m_ECG_Export_5.txt": carto.signal_file(names)})
    return procedure.recordings[0], procedure.warnings


def sites(recording):
    found = {}
    for channel in recording.channel_info:
        if channel.slot is not None:
            found.setdefault((channel.catheter, channel.layout), {})[channel.slot] = channel.name
    return found


@pytest.mark.parametrize("per_point", [False, True])
def test_a_window_is_kept_once_across_points_and_maps(per_point):
    maps = {"1-LA": [Point(1, start=START + 800), Point(2), Point(3, electrode=3)], "1-1-ReLA": [Point(1)]}
    procedure = carto.read(carto.study(maps, per_point=per_point))
    assert [each.points.recording.tolist() for each in procedure.maps] == [[1, 0, 0], [0]]
    assert [recording.start_ms for recording in procedure.recordings] == [START, START + 800]
    first = procedure.recordings[-2]
    assert (first.is_window, first.fs, first.channels) == (True, 1000, carto.CHANNELS)
    np.testing.assert_array_equal(first.signals, [carto.counts_of(name, START) * 0.003 for name in carto.CHANNELS])
    assert first.channel_info[0].limits == pytest.approx((-98.304, 98.301))


def test_copies_of_a_window_with_different_channels_are_joined():
    points = [Point(1, channels=["I", "20A_1-2"]), Point(2, electrode=3, channels=["20A_3-4", "I"])]
    files = carto.study({"1-LA": points}, per_point=True)
    [recording] = carto.read(files).recordings
    assert recording.channels == ["I", "20A_1-2", "20A_3-4"]
    np.testing.assert_array_equal(recording.counts(), [carto.counts_of(name, START) for name in recording.channels])

    files["1-LA_P2_ECG_Export.txt"] = files["1-LA_P2_ECG_Export.txt"][:-3] + b"x\r\n"
    [recording] = carto.read(files).recordings
    assert np.isnan(recording.signals).all(axis=1).tolist() == [False, False, True]


def test_other_samples_at_the_same_time_are_another_window():
    files = carto.study({"1-LA": [Point(1), Point(2)]}, per_point=True)
    files["1-LA_P2_ECG_Export.txt"] = carto.signal_file(carto.CHANNELS, 9, roles=Point(2).roles)
    assert carto.read(files).maps[0].points.recording.tolist() == [0, 1]


def test_a_missing_channel_costs_only_its_point():
    points = [Point(1), Point(2, start=START + 800, channels=["WCT_GND", "I", "20A_11-12", "20A_10"])]
    procedure = carto.read(carto.study({"1-LA": points}))
    assert procedure.maps[0].points.channel.tolist() == ["20A_1-2", ""]
    assert any("point 2 of map 1" in warning for warning in procedure.warnings)


def test_lone_signal_files_are_laid_end_to_end():
    one, other = carto.signal_file(["MC Bipolar 1", "I", "I"], 1), carto.signal_file(["I"], 2, samples=3000)
    procedure = carto.read({"a.dat": one, "copy.txt": one, "b": other})
    assert [(each.start_ms, each.n_samples) for each in procedure.recordings] == [(0, 2500), (2500, 3000)]
    assert procedure.recordings[0].channels == ["MC Bipolar 1", "I", "I #3"]


def test_windows_are_loaded_one_at_a_time():
    signals, loads = carto.signal_file(carto.CHANNELS), []
    members = carto.export_of({f"m_ECG_Export_{start}.txt": signals for start in range(200)}).members
    counted = [replace(member, read_bytes=lambda: loads.append(1) or signals) for member in members]
    [procedure] = _carto.read(Export(counted), Options())
    assert not loads
    window_bytes = procedure.recordings[0].counts().nbytes
    tracemalloc.start()
    assert sum(recording.n_samples for recording in procedure.recordings) == 200 * 2500
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(loads) == 200
    assert peak < 10 * window_bytes


def test_kinds():
    kinds = {
        ChannelKind.SURFACE: ["I", "III", "aVR", "V6"],
        ChannelKind.OTHER: ["WCT_GND", "LA", "RA", "LL", "Smith"],
        ChannelKind.UNIPOLE: ["M1", "M10", "CS10", "20B_12", "MCC_Dx_UniPolar_48"],
        ChannelKind.BIPOLE: ["M1-M2", "CS9-CS10", "20B_1-20B_2", "MCC Abl BiPolar 1", "MCC_Dx_BiPolar_40"],
    }
    recording, _ = window([name for names in kinds.values() for name in names])
    assert [each.kind for each in recording.channel_info] == [kind for kind, names in kinds.items() for _ in names]


def test_pentaray_cs_and_ablation_bipoles_are_in_catheter_order():
    names = ["M3-M4", "M1-M2", "CS3-CS4", "CS2-CS3", "CS1-CS2", "20A_2-3", "20A_6", *reversed(carto.PAIRS)]
    recording, _ = window(names, **{carto.POLE_A: carto.position_file(SHAFT, *np.split(carto.star(), 5))})
    assert sites(recording) == {
        ("Ablation", Layout.LINEAR): {0: "M1-M2", 1: "M3-M4"},
        ("CS", Layout.LINEAR): {0: "CS1-CS2", 1: "CS3-CS4"},
        ("PentaRay", Layout.PENTARAY): dict(enumerate(carto.PAIRS)),
    }
    positions = dict(zip(names, recording.positions.tolist(), strict=True))
    assert (positions["20A_1-2"], positions["20A_6"]) == ([15, 0, 50], carto.star()[5].tolist())
    assert np.isnan(positions["M1-M2"]).all()


@pytest.mark.parametrize("parts", [[SHAFT, carto.ring()], [carto.ring(), SHAFT], [carto.ring()]])
def test_a_lasso_is_known_by_its_shape(parts):
    names = ["20B_1", "20B_1-2", "20B_9-8", "20B_19-20"]
    recording, _ = window(names, MAGNETIC_20_POLE_B_CONNECTOR=carto.position_file(np.concatenate(parts)))
    assert sites(recording) == {("Lasso", Layout.CIRCULAR): {0: "20B_1-2", 3: "20B_9-8", 9: "20B_19-20"}}
    assert recording.positions[0].tolist() == carto.ring()[0].tolist()


def test_a_ring_of_ten_uses_every_pair():
    names = [f"20A_{first}-{first + 1}" for first in range(1, 10)]
    recording, _ = window(names, **{carto.POLE_A: carto.position_file(carto.ring(10))})
    assert sites(recording) == {("Lasso", Layout.CIRCULAR): dict(enumerate(names))}


@pytest.mark.parametrize("shaft", [2, 3])
def test_octaray(shaft):
    names = [f"MCC_Dx_BiPolar_{number}" for number in range(1, 41)]
    recording, _ = window(names, MCC_DX_CONNECTOR=carto.position_file(np.ones((shaft, 3)), *np.split(OCTARAY, 8)))
    assert sites(recording) == {("OctaRay", Layout.OCTARAY): dict(enumerate(names))}
    np.testing.assert_allclose(recording.positions[[5, 39]], [OCTARAY[6:8].mean(axis=0), OCTARAY[46:].mean(axis=0)])


def test_positions_are_unknown_when_a_spline_is_missing():
    recording, warnings = window(carto.PAIRS, **{carto.POLE_A: carto.position_file(SHAFT, *np.split(carto.star(4), 4))})
    assert recording.channel_info[0].layout is Layout.PENTARAY
    assert np.isnan(recording.positions).all()
    assert any("lacks some splines" in warning for warning in warnings)


def test_a_catheter_without_positions_is_known_from_other_windows_or_said_to_be_guessed():
    files = {name: data for name, data in carto.study().items() if "Positions" not in name}
    assert any("taken to be a PentaRay" in warning for warning in carto.read(files).warnings)
    files[f"1-LA_{carto.POLE_A}_Eleclectrode_Positions_OnAnnotation_20000801.txt"] = carto.position_file(carto.ring())
    procedure = carto.read(files)
    assert [each.channel_info[-1].catheter for each in procedure.recordings] == ["Lasso", "Lasso"]
    assert not any("taken to be" in warning for warning in procedure.warnings)


def test_a_track_gives_the_position_at_the_reference():
    rows = [f"{electrode}\t{time}\t{electrode}\t{time}\t0" for electrode in (1, 2) for time in (4, 1995, 2490)]
    files = {"m_NAVISTAR_CONNECTOR_Eleclectrode_Positions_5.txt": carto.lines("Electrode#\tTime\tX\tY\tZ", *rows)}
    procedure = carto.read(files | {"m_ECG_Export_5.txt": carto.signal_file(["M1-M2"])})
    assert procedure.recordings[0].positions.tolist() == [[1.5, 1995, 0]]

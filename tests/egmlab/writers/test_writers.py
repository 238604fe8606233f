"""Each file is read back by another library."""

import meshio
import numpy as np
import pytest
import scipy.io
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import egmlab
from egmlab.procedure import POINT_COLUMNS, Map, table
from egmlab.recording import Channel, Recording
from egmlab.writers import _wfdb, write_openep, write_vtk, write_wfdb


def recording(counts, *channels, fs=1000.0):
    counts = np.asarray(counts)
    return Recording(channel_info=channels, fs=fs, n_samples=counts.shape[1], load=lambda a, b: counts[:, a:b])


def test_wfdb_keeps_the_recorded_integers_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(_wfdb, "_VALUES_A_BLOCK", 64)
    counts = np.random.default_rng(0).integers(-32767, 32768, (2, 999))
    channels = Channel(name="CS 1-2", gain=0.003), Channel(name="ABP", gain=-0.1, baseline=12, unit="mmHg")
    source = recording(counts, *channels, fs=2034.5)
    write_wfdb(tmp_path / "r", source)
    stored = wfdb.rdrecord(tmp_path / "r", physical=False)
    assert (stored.fmt, stored.fs, stored.units) == (["16", "16"], 2034.5, ["mV", "mmHg"])
    np.testing.assert_array_equal(stored.d_signal.T, counts)
    assert [each % 2**16 for each in stored.checksum] == stored.calc_checksum()
    np.testing.assert_allclose(stored.dac().T, source.signals, rtol=1e-14)


@given(
    st.lists(st.floats(-1e12, 1e12, allow_subnormal=False, width=64).map(lambda x: round(x, 9)), min_size=1),
    st.sampled_from([1, 0.003, 1e-6]),
    st.sampled_from([0, -0.5, 1024]),
)
def test_wfdb_keeps_any_samples_to_eight_digits(tmp_path_factory, values, gain, baseline):
    path = tmp_path_factory.mktemp("wfdb") / "r"
    source = recording([[*values, np.nan]], Channel(name="I", gain=gain, baseline=baseline))
    write_wfdb(path, source)
    extent = (np.abs(values).max() + abs(baseline)) * gain
    np.testing.assert_allclose(wfdb.rdrecord(path).p_signal.T, source.signals, rtol=0, atol=1e-8 * extent)


def test_wfdb_tells_the_lowest_count_from_a_missing_one(tmp_path):
    write_wfdb(
        tmp_path / "r", recording([[-32768, 1], [-2048, 1]], Channel(name="a"), Channel(name="b", missing=-2048))
    )
    np.testing.assert_array_equal(wfdb.rdrecord(tmp_path / "r").p_signal.T, [[-32768, 1], [np.nan, 1]])


def test_text_cannot_add_a_line_to_a_wfdb_header(tmp_path):
    channel = Channel(name="Sinüs #1\nr.dat 16", unit="°C", gain=1 / 200, calibrated=False)
    write_wfdb(tmp_path / "r", recording([[200]], channel), comments=["=1+1\r\n<b>x</b>"])
    stored = wfdb.rdrecord(tmp_path / "r")
    assert (stored.sig_name, stored.units, stored.p_signal.tolist()) == (["Sinus #1 r.dat 16"], ["degC"], [[1]])
    assert stored.comments == ["=1+1 <b>x</b>", "Uncalibrated signals, counted from 0: 0"]
    with pytest.raises(ValueError, match="name"):
        write_wfdb(tmp_path / "a b", recording([[200]], channel))


@pytest.fixture(scope="module")
def study(data):
    return egmlab.read(data / "openep-study.zip")[0]


def test_a_real_map_as_openep(study, tmp_path):
    map = study.maps[2]
    write_openep(tmp_path / "m.mat", map, study.recordings, lesions=study.lesions, notes=["=1+1 <b>x</b>"])
    stored = scipy.io.loadmat(tmp_path / "m.mat", simplify_cells=True)
    assert stored["__header__"] == b"MATLAB 5.0 MAT-file, written by EGMlab"
    userdata = stored["userdata"]
    electric = userdata["electric"]
    assert userdata["notes"] == "=1+1 <b>x</b>"
    for row, point in map.points.iterrows():
        window = study.recordings[point["recording"]]
        signals = dict(zip(window.channels, window.signals, strict=True))
        np.testing.assert_array_equal(electric["egm"][row], signals[point["channel"]])
        np.testing.assert_array_equal(electric["egmUni"][row, :, 0], signals[point["unipolar_channel"]])
        np.testing.assert_array_equal(electric["egmRef"][row], signals[point["reference_channel"]])
        np.testing.assert_array_equal(electric["ecg"][row], signals["V1"])
    np.testing.assert_array_equal(userdata["surface"]["triRep"]["X"], map.mesh.vertices)
    np.testing.assert_array_equal(userdata["surface"]["triRep"]["Triangulation"] - 1, map.mesh.triangles)
    np.testing.assert_array_equal(userdata["rfindex"]["tag"]["X"], study.lesions[["x", "y", "z"]])
    columns = ["point_id", "x", "y", "z", "bipolar_mv", "unipolar_mv", "lat_ms", "woi_from_ms", "reference_ms"]
    np.testing.assert_array_equal(egmlab.read(tmp_path / "m.mat")[0].maps[0].points[columns], map.points[columns])


def test_openep_counts_times_in_samples_and_pads_short_signals(tmp_path):
    windows = [recording([counts], Channel(name="a"), fs=2000) for counts in ([1, 2, 3], [4, 5])]
    rows = {"recording": [0, 1, -1], "channel": ["a", "a", ""], "lat_ms": [-10, 5, 7], "reference_ms": [50, 50, None]}
    map = Map(points=table(POINT_COLUMNS, rows))
    write_openep(tmp_path / "m.mat", map, windows)
    electric = scipy.io.loadmat(tmp_path / "m.mat", simplify_cells=True)["userdata"]["electric"]
    np.testing.assert_array_equal(electric["egm"], [[1, 2, 3], [4, 5, np.nan], [np.nan] * 3])
    assert electric["annotations"]["mapAnnot"].tolist() == [80, 110, 14]
    assert electric["annotations"]["referenceAnnot"].tolist() == [100, 100, 0]
    with pytest.raises(ValueError, match="one sampling rate"):
        write_openep(tmp_path / "m.mat", map, [windows[0], recording([[1]], Channel(name="a"))])


def test_a_real_mesh_as_vtk(study, tmp_path):
    mesh = study.maps[0].mesh
    values = np.where(mesh.vertices[:, 0] > 10, mesh.vertices[:, 1] / 3, np.nan)
    write_vtk(tmp_path / "m.vtk", mesh.vertices, triangles=mesh.triangles, values={"v": values}, title="=1\nASCII")
    stored = meshio.read(tmp_path / "m.vtk")
    np.testing.assert_array_equal(stored.points, mesh.vertices)
    np.testing.assert_array_equal(stored.cells_dict["triangle"], mesh.triangles)
    np.testing.assert_array_equal(stored.point_data["v"], values)


def test_points_as_vtk(tmp_path):
    write_vtk(tmp_path / "p.vtk", np.eye(3))
    assert meshio.read(tmp_path / "p.vtk").cells_dict["vertex"].tolist() == [[0], [1], [2]]
    with pytest.raises(ValueError, match="name"):
        write_vtk(tmp_path / "p.vtk", np.eye(3), values={"a b": [1, 2, 3]})

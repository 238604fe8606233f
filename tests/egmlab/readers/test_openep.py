import random
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import egmlab
from egmlab.readers import _limits
from egmlab.readers._openep import _v5
from tests.builders.damage import damaged
from tests.builders.openep import WAVES, userdata, v5, v73
from tests.builders.wfdb_records import write

# Written by MATLAB itself, and shipped with scipy.
MATLAB_FILES = Path(scipy.io.matlab.__file__).parent / "tests" / "data"


def read(folder, data, **options):
    return egmlab.read(write(folder, {"study_2-LA.mat": data}), **options)[0]


@pytest.mark.parametrize("save", [v5, lambda struct: v5(struct, compress=False), v73], ids=["v7", "v6", "v7.3"])
def test_every_version(save, tmp_path):
    procedure = read(tmp_path, save(userdata(tag="Fractionné")))
    (found,) = procedure.maps
    expected = {
        "point_id": [11, 12, 15, 16],
        "x": [0, 1, 2, 3],
        "bipolar_mv": [0.5, 1.5, 2.5, np.nan],
        "unipolar_mv": [np.nan] * 4,
        "lat_ms": [0, 10, np.nan, np.nan],
        "reference_ms": [100] * 4,
        "woi_to_ms": [120] * 4,
        "recording": [0, 0, 1, -1],
        "location_only": [False, False, False, True],
        "channel": ["20A_1-2", "20A_3-4", "20A_5-6", ""],
        "tags": [("Fractionné",), (), (), ("His",)],
    }
    np.testing.assert_equal(found.points[list(expected)].to_dict("list"), expected)
    assert (found.chamber, found.mesh.triangles.tolist(), procedure.incomplete) == ("LA", [[0, 1, 3]], False)
    window = procedure.recordings[0]
    assert (window.fs, window.channels[:6]) == (2000, ["20A_1-2", "20A_1", "20A_2", "Reference", "V1", "20A_3-4"])
    np.testing.assert_array_equal(window.signals, WAVES[[0, 7, 8, 3, 5, 1, 9, 10]])
    columns = ["z", "duration_ms", "force_g", "impedance_drop_ohm"]
    assert procedure.lesions[columns].to_numpy().tolist() == [[3, 20_500, 12, 15]]


@pytest.mark.parametrize("version", ["6.1_SOL2", "6.5.1_GLNX86", "7.4_GLNX86"])
def test_the_decoder_agrees_with_scipy_on_files_from_matlab(version, skip_unless_ci):
    path = MATLAB_FILES / f"teststructnest_{version}.mat"
    if not path.exists():
        skip_unless_ci("scipy was installed without its tests.")
    expected = scipy.io.loadmat(path, simplify_cells=True)["teststructnest"]
    found = _v5.fields(path.read_bytes(), "teststructnest", ["one", "two.three"])
    assert (found["one"].item(), found["two.three"].item()) == (expected["one"], expected["two"]["three"])


def test_one_point_with_no_names_and_no_rate(tmp_path):
    data = v5({"electric": {"egm": WAVES[:1], "egmRef": WAVES[:1], "egmX": np.ones((1, 3))}})
    procedure = read(tmp_path, data)
    assert (procedure.recordings[0].channels, procedure.recordings[0].fs) == (["Bipole"], 1000)
    assert "default of 1000 Hz" in procedure.warnings[0]
    assert read(tmp_path, data, fs=2034.5).recordings[0].fs == 2034.5


def test_a_mesh_that_is_an_object_costs_only_the_mesh(tmp_path):
    struct = userdata() | {"surface": {"triRep": np.arange(6, dtype="u4")}}
    older = scipy.io.matlab.MatlabObject(np.zeros((1, 1), [("X", "f8")]), "TriRep")
    for data in (
        v73(struct, lambda file: file["userdata/surface/triRep"].attrs.create("MATLAB_object_decode", 3)),
        v5(struct | {"surface": {"triRep": older}}),
    ):
        procedure = read(tmp_path, data)
        assert (procedure.maps[0].mesh, len(procedure.recordings)) == (None, 2)
        assert "save surface.triRep as a struct" in procedure.warnings[0]


def test_a_link_to_another_file_is_not_followed(tmp_path):
    (tmp_path / "other.h5").write_bytes(v73(userdata()))
    link = h5py.ExternalLink(str(tmp_path / "other.h5"), "userdata/electric")
    with pytest.raises(egmlab.ReadError, match="damaged"):
        read(tmp_path / "export", v73({}, lambda file: file["userdata"].update(electric=link)))


@pytest.mark.parametrize("save", [v5, v73])
def test_the_unpacked_size_is_limited(save, tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_WHOLE_FILE_BYTES", 100_000)
    zeros = {"shape": (100, 1000), "dtype": "f8", "chunks": True, "name": "userdata/electric/egm"}
    data = (
        v5({"electric": {"egm": np.zeros((100, 1000))}})
        if save is v5
        else v73({}, lambda file: file.create_dataset(**zeros))
    )
    with pytest.raises(egmlab.ReadError, match="unpacks to more"):
        read(tmp_path, data)


def test_another_mat_file_is_named_as_one(tmp_path):
    with pytest.raises(egmlab.ReadError, match="no OpenEP userdata"):
        read(tmp_path, v5(WAVES, variable="signals"))


@pytest.mark.parametrize(("save", "tries"), [(v5, 30), (v73, 4)])
def test_damage_gives_a_result_or_an_error(save, tries, tmp_path):
    chance, data = random.Random(0), save(userdata())
    for _ in range(tries):
        with suppress(egmlab.ReadError):
            assert all(
                each.signals.shape[1] == each.n_samples for each in read(tmp_path, damaged(data, chance)).recordings
            )

"""What holds for every format. A builder in tests/builders with `planted(folder, name)` is tested by existing."""

import importlib
import random
import re
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import egmlab
from egmlab import anonymization, readers
from egmlab.procedure import LESION_COLUMNS, POINT_COLUMNS, RF_COLUMNS, System
from tests import builders
from tests.builders import archives
from tests.builders.damage import damaged
from tests.builders.wfdb_records import write

NAME = "Zebulon Quixwort"
TRACES = re.compile("zebulon|quixwort", re.IGNORECASE)
KEY = bytes(range(32))
MODULES = [f"tests.builders.{path.stem}" for path in sorted(Path(builders.__path__[0]).glob("*.py"))]
BUILDERS = {
    name.rpartition(".")[2]: module for name in MODULES if hasattr(module := importlib.import_module(name), "planted")
}


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    return {name: module.planted(tmp_path_factory.mktemp(name), NAME) for name, module in BUILDERS.items()}


@pytest.fixture(params=BUILDERS)
def export(request, exports):
    return exports[request.param]


def files_of(export):
    root = export if export.is_dir() else export.parent
    return {str(path.relative_to(root)): path.read_bytes() for path in sorted(root.rglob("*")) if path.is_file()}


def load_all(procedures):
    """Load every sample, and give all the text that may be stored or logged."""
    errors = list(procedures.errors)
    for procedure in procedures:
        for index in range(len(procedure.recordings)):
            try:
                recording = procedure.recordings[index]
                assert recording.read(0, 100_000).shape == (len(recording.channels), min(recording.n_samples, 100_000))
            except egmlab.ReadError as error:
                errors.append(error)
    safe = [procedures.warnings, [error.anonymous for error in errors], anonymization.receipt(procedures)]
    return str([*safe, *((procedure, procedure.warnings) for procedure in procedures)])


def assert_same(ours, theirs):
    assert len(ours) == len(theirs)
    for one, other in zip(ours, theirs, strict=True):
        assert (one.system, one.sex, one.diagnosis) == (other.system, other.sex, other.diagnosis)
        assert (one.simulated, one.incomplete) == (other.simulated, other.incomplete)
        for a, b in zip(one.recordings, other.recordings, strict=True):
            assert (a.channel_info, a.fs, a.start_ms, a.is_window) == (b.channel_info, b.fs, b.start_ms, b.is_window)
            np.testing.assert_array_equal(a.signals, b.signals)
            np.testing.assert_array_equal(a.positions, b.positions)
            assert a.annotations.keys() == b.annotations.keys()
            for source, marks in a.annotations.items():
                pd.testing.assert_frame_equal(marks, b.annotations[source])
        tables = [(one.lesions, other.lesions), (one.rf_applications, other.rf_applications)]
        for a, b in zip(one.maps, other.maps, strict=True):
            tables.append((a.points, b.points))
            assert a.chamber == b.chamber
            np.testing.assert_equal(a.mesh and vars(a.mesh), b.mesh and vars(b.mesh))
        for a, b in tables:
            pd.testing.assert_frame_equal(a, b, check_dtype=False, check_exact=True)


def test_every_reader_has_a_builder(exports):
    systems = {procedure.system for export in exports.values() for procedure in egmlab.read(export)}
    assert {f"_{system}" for system in systems - {System.ENSITE_X}} == set(readers._READERS) - {"_bundle"}


def test_the_shape_of_a_procedure(export):
    procedures = egmlab.read(export)
    assert procedures.errors == []
    for procedure in procedures:
        assert len(procedure.recordings) > 0
        assert not procedure.incomplete
        assert (list(procedure.lesions), list(procedure.rf_applications)) == (list(LESION_COLUMNS), list(RF_COLUMNS))
        for recording in procedure.recordings:
            signals = recording.signals
            assert (signals.dtype, signals.shape) == (np.float64, (len(recording.channels), recording.n_samples))
            assert np.isfinite(signals).any()
            assert not np.isinf(signals).any()
            np.testing.assert_array_equal(recording.read(1, 3), signals[:, 1:3])
            assert recording.read(2, 2).shape == (len(signals), 0)
            places = [(each.catheter, each.slot) for each in recording.channel_info if each.slot is not None]
            assert len(places) == len(set(places))
            assert all(each.unit == "mV" or each.kind == "other" for each in recording.channel_info)
            assert abs(recording.start_ms) < 10**11, "a time since 1970 would give the date away"
        for each in procedure.maps:
            assert list(each.points) == list(POINT_COLUMNS)
            for point in each.points[each.points["recording"] >= 0].itertuples():
                named = {point.channel, point.unipolar_channel, point.reference_channel} - {""}
                assert named <= set(procedure.recordings[point.recording].channels)
            if each.mesh is not None:
                assert 0 <= each.mesh.triangles.min() <= each.mesh.triangles.max() < len(each.mesh.vertices)


def test_an_archive_gives_the_same_as_the_files(export, tmp_path):
    (tmp_path / "upload").write_bytes(archives.zipped(files_of(export)))
    assert_same(egmlab.read(tmp_path / "upload"), egmlab.read(export))


def test_all_formats_in_one_archive_leave_each_other_alone(exports, tmp_path):
    files = {f"{kind}/{name}": data for kind, export in exports.items() for name, data in files_of(export).items()}
    procedures = egmlab.read(write(tmp_path, files))
    assert procedures.errors == []
    alone = [procedure.system for export in exports.values() for procedure in egmlab.read(export)]
    assert sorted(procedure.system for procedure in procedures) == sorted(alone)


def test_a_bundle_gives_the_same_as_the_export(export, tmp_path):
    anonymization.write_bundle(egmlab.read(export), tmp_path / "bundle", key=KEY, keep_names=True)
    assert_same(egmlab.read(tmp_path / "bundle"), egmlab.read(export))


def test_the_name_is_in_no_warning_or_bundle(export, tmp_path):
    procedures = egmlab.read(export)
    assert not TRACES.search(load_all(procedures))
    anonymization.write_bundle(procedures, tmp_path / "bundle", key=KEY, patient=NAME)
    stored = [(tmp_path / "bundle").read_bytes()]
    with h5py.File(tmp_path / "bundle") as file:
        file.visititems(lambda _, item: stored.append(item[...].tobytes()) if isinstance(item, h5py.Dataset) else None)
    assert not TRACES.search(b"".join(stored).replace(b"\0", b"").decode("latin-1"))
    for procedure in egmlab.read(tmp_path / "bundle"):
        for each in procedure.maps:
            for point in each.points[each.points["recording"] >= 0].itertuples():
                assert point.channel in ["", *procedure.recordings[point.recording].channels]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_damage_gives_a_result_or_an_error_that_names_no_one(export, tmp_path):
    files = files_of(export)
    write(tmp_path, files)
    chance = random.Random(0)
    for _ in range(40):
        name = chance.choice(list(files))
        write(tmp_path, {name: damaged(files[name], chance, word=NAME.encode())})
        try:
            said = load_all(egmlab.read(tmp_path))
        except egmlab.ReadError as error:
            said = error.anonymous
        assert not TRACES.search(said)
        write(tmp_path, {name: files[name]})


@pytest.mark.parametrize("kind", [*archives.OPEN, "ZipCrypto", "AES zip"])
def test_a_damaged_archive_gives_the_true_samples_or_an_error(kind, exports, tmp_path):
    data = (archives.OPEN | archives.LOCKED)[kind](files_of(exports["wfdb_records"]))
    expected = egmlab.read(exports["wfdb_records"])[0].recordings[0].counts()
    chance = random.Random(0)
    for _ in range(25):
        (tmp_path / "upload").write_bytes(damaged(data, chance))
        with suppress(egmlab.ReadError), egmlab.read(tmp_path / "upload", archives.PASSWORD) as procedures:
            assert not TRACES.search(load_all(procedures))
            if kind != "tar":  # which has no checksum over its files
                np.testing.assert_array_equal(procedures[0].recordings[0].counts(), expected)

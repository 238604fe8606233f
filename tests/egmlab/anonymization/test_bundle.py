import json
import random
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import h5py
import numpy as np
import pytest

import egmlab
from egmlab.anonymization import link, write_bundle
from egmlab.procedure import LESION_COLUMNS, POINT_COLUMNS, Map, Mesh, Procedure, Sex, System, table
from egmlab.readers import channels
from egmlab.readers._bundle import seal
from egmlab.recording import Recording
from tests.builders.damage import damaged

KEY = bytes(range(32))
COUNTS = np.arange(40, dtype=np.int16).reshape(2, 20)
DAY = datetime(2021, 4, 3, 10, 20)


def window(load=lambda start, stop: COUNTS[:, start:stop]):
    info = tuple(replace(channel, gain=0.003) for channel in channels.describe(["CS 1-2", "Dupont 1-2"]))
    return Recording(channel_info=info, fs=1000, n_samples=20, load=load, is_window=True)


def simulated(**fields):
    points = {
        "x": [1.5, 2.5],
        "tags": [("STD", "Dupont"), ()],
        "recording": [0, 1],
        "channel": ["Dupont 1-2", "CS 1-2"],
    }
    mesh = Mesh(np.eye(3), np.array([[0, 1, 2]], np.int32))
    defaults = {
        "recordings": [window(), window()],
        "maps": [Map(name="Dupont", points=table(POINT_COLUMNS, points), mesh=mesh, chamber="LA")],
        "lesions": table(LESION_COLUMNS, {"force_g": [12.0]}),
        "name": "Dupont_1",
        "patient_id": "MRN 7",
        "started_at": DAY,
    }
    return Procedure(system=System.CARTO, simulated=True, age_years=93, sex=Sex.FEMALE, **defaults | fields)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.egmlab"


@pytest.fixture
def through_bundle(path):
    def through_bundle(procedure, key=KEY, **options):
        write_bundle([procedure], path, key=key, **options)
        return egmlab.read(path)[0]

    return through_bundle


def test_a_later_bundle_joins_the_same_patient_with_true_intervals(through_bundle):
    first = through_bundle(simulated())
    later = through_bundle(simulated(patient_id="", name="redo", started_at=DAY + timedelta(days=200)), patient="mrn7")
    assert first.patient_id == later.patient_id == link(KEY, "MRN 7")
    assert later.started_at - first.started_at == timedelta(days=200)
    assert timedelta(days=1) <= DAY - first.started_at <= timedelta(days=3650)
    for other in (through_bundle(simulated(patient_id="8")), through_bundle(simulated(), key=bytes(32))):
        assert other.patient_id != first.patient_id
        assert other.started_at != first.started_at


def test_without_an_identifier_there_is_no_link_and_the_date_still_moves(through_bundle):
    procedure = through_bundle(simulated(patient_id=""))
    assert procedure.patient_id == ""
    assert procedure.started_at < DAY


def test_unusual_names_get_stand_ins_unless_kept(through_bundle):
    procedure = through_bundle(simulated())
    point = procedure.maps[0].points.iloc[0]
    assert procedure.recordings[0].channels == ["CS 1-2", point["channel"]] == ["CS 1-2", "Unnamed 2"]
    assert point["tags"] == ("STD", f"Tag {link(KEY, 'tag:Dupont')[:8]}")
    assert {"unusual channel names", "unusual tag names", "map names"} <= procedure.dropped
    kept = through_bundle(simulated(), keep_names=True)
    assert (kept.recordings[0].channels[1], kept.maps[0].points["tags"][0]) == ("Dupont 1-2", ("STD", "Dupont"))
    assert (kept.name, kept.maps[0].name) == ("", "")


def broken(start, stop):
    raise egmlab.ReadError("the file is truncated.")


def test_a_recording_that_will_not_load_costs_only_itself(through_bundle):
    procedure = through_bundle(simulated(recordings=[window(broken), window()]))
    assert (len(procedure.recordings), procedure.incomplete) == (1, True)
    assert procedure.maps[0].points["recording"].tolist() == [-1, 0]
    assert procedure.warnings == ["A recording was left out: the file is truncated."]


def test_a_failure_leaves_an_older_bundle_as_it_was(path):
    path.write_bytes(b"older")
    with pytest.raises(egmlab.ReadError, match="does not match"):
        write_bundle([simulated()], path, key=KEY, patient_pattern="iaf")
    with pytest.raises(egmlab.ReadError, match="truncated"):
        write_bundle([simulated(recordings=[window(broken)], maps=[])], path, key=KEY)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"older"]


def test_a_bundle_of_version_1_opens():
    (procedure,) = egmlab.read(Path(__file__).with_name("simulated-version-1.egmlab"))
    assert (procedure.patient_id, procedure.age_years, procedure.sex) == (link(KEY, "MRN 7"), 90, "F")
    np.testing.assert_array_equal(procedure.recordings[1].signals, COUNTS * 0.003)
    assert procedure.maps[0].points["x"].tolist() == [1.5, 2.5]
    assert procedure.maps[0].mesh.triangles.tolist() == [[0, 1, 2]]
    assert procedure.lesions["force_g"].tolist() == [12.0]


def test_a_key_gives_the_same_dates_as_in_version_1(through_bundle):
    (stored,) = egmlab.read(Path(__file__).with_name("simulated-version-1.egmlab"))
    assert through_bundle(simulated()).started_at == stored.started_at


def test_any_damage_is_refused(path):
    write_bundle([simulated()], path, key=KEY)
    data, chance = path.read_bytes(), random.Random(0)
    causes = {data[:-1]: "truncated", data.replace(b"version 1", b"version 2", 1): "newer EGMlab"}
    for content, cause in (causes | {damaged(data, chance): None for _ in range(60)}).items():
        if content.replace(b"version 0", b"version 1") != data:
            path.write_bytes(content)
            with pytest.raises(egmlab.ReadError, match=cause):
                egmlab.read(path)


def _facts(group, **changes):
    group["facts"] = np.bytes_(json.dumps(json.loads(group.pop("facts")[()]) | changes))


def _counts(group, **options):
    del group["recordings/0/counts"]
    group.create_dataset("recordings/0/counts", dtype="i2", **options)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda group: group.update(x=h5py.ExternalLink("other.h5", "/")), "other files"),
        (lambda group: _counts(group, shape=(2, 20), external=[("other.bin", 0, 80)]), "other files"),
        (lambda group: _counts(group, shape=(2, 10**9), chunks=(2, 100)), "the limit"),
        (lambda group: _counts(group, shape=(3, 20)), "damaged"),
        (lambda group: group.update(loop=group), "not laid out"),
        (lambda group: group.pop("maps"), "not laid out"),
        (lambda group: _facts(group, patient_link="Dupont"), "not laid out"),
        (lambda group: group["maps/0/triangles"].write_direct(np.array([[0, 1, 3]])), "not laid out"),
    ],
)
def test_a_forged_bundle_is_not_trusted_for_its_checksum(path, edit, cause):
    write_bundle([simulated()], path, key=KEY)
    with h5py.File(path, "r+") as file:
        edit(file["procedures/0"])
    seal.write(path)
    with pytest.raises(egmlab.ReadError, match=cause):
        egmlab.read(path)

from datetime import datetime

import numpy as np
import pytest

import egmlab
from tests.builders.cardiolab import MILLIVOLTS, header, samples
from tests.builders.saved import SAVED_AS
from tests.builders.wfdb_records import write

SHORT = MILLIVOLTS[:, :50]
TEXT = samples(SHORT)


def read(folder, **top):
    return egmlab.read(write(folder, {"a.inf": header(50, **top).encode(), "a.txt": TEXT.encode()}))[0]


def test_the_real_export(data):
    (procedure,) = egmlab.read(data / "cardiolab.zip")
    (recording,) = procedure.recordings
    assert (procedure.system, procedure.warnings, procedure.patient_id) == ("cardiolab", [], "")
    assert procedure.started_at == datetime(2024, 7, 26, 10, 2, 58)
    assert (recording.fs, recording.signals.shape, recording.counts().dtype) == (977, (28, 4027), np.int16)
    signals = dict(zip(recording.channels, recording.signals, strict=True))
    assert [*signals["I"][:3], signals["I"][-1], signals["I"].sum()] == pytest.approx(
        [0.128, 0.127, 0.126, -0.07, 14.641]
    )
    assert signals["ABL d"][:3] == pytest.approx([-0.030, -0.033, -0.032])
    assert np.isclose(signals["V2"], -2.047).sum() == 614
    assert recording.channel_info[7].limits == (-2.047, 2.048)
    assert not recording.signals[16:].any()


@pytest.mark.parametrize("way", SAVED_AS)
def test_as_people_save_it(way, tmp_path):
    files = {"a.INF": SAVED_AS[way](header(50, patient="MÜLLER")), "A.TXT": SAVED_AS[way](TEXT)}
    (procedure,) = egmlab.read(write(tmp_path, files))
    assert (procedure.warnings, procedure.recordings[0].channels) == ([], ["II", "ABL d", "A4-A3"])
    np.testing.assert_allclose(procedure.recordings[0].signals, SHORT)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.txt", TEXT.replace(".", ",").encode()),
        ("a.txt", TEXT.replace(" ", "\t").encode()),
        ("a.csv", TEXT.replace(" ", ",").encode()),
        ("a.csv", TEXT.replace(" ", ";").replace(".", ",").encode()),
        ("a.bin", SHORT.T.astype("<f8").tobytes()),
    ],
    ids=["decimal-comma", "tabs", "commas", "semicolons", "binary"],
)
def test_other_files_of_samples(name, data, tmp_path):
    (procedure,) = egmlab.read(write(tmp_path, {"a.inf": header(50).encode(), name: data}))
    np.testing.assert_allclose(procedure.recordings[0].read(3, 40), SHORT[:, 3:40])


@pytest.mark.parametrize(
    ("start", "expected", "is_told"),
    [
        ("26.07.2024 13:02:58", datetime(2024, 7, 26, 13, 2, 58), False),
        ("7/6/2024 1:02:58 PM", datetime(2024, 7, 6, 13, 2, 58), True),
        ("07/06/2024 13:02:58", None, True),
    ],
)
def test_dates(start, expected, is_told, tmp_path):
    procedure = read(tmp_path, start=start)
    assert (procedure.started_at, bool(procedure.warnings)) == (expected, is_told)


def test_a_pressure_is_no_voltage(tmp_path):
    recording = read(tmp_path, labels=("II", "ABL d", "ART")).recordings[0]
    assert [channel.unit for channel in recording.channel_info] == ["mV", "mV", "mmHg"]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "the samples are missing"),
        ({"a.txt": samples(SHORT[:2]).encode()}, "there are 2 values, not 3"),
        ({"a.bin": bytes(100)}, "8 bytes for each sample"),
        ({"a.bin": SHORT.T.astype(">f8").tobytes()}, "little-endian"),
    ],
)
def test_refusals(files, message, tmp_path):
    with pytest.raises(egmlab.ReadError, match=message):
        egmlab.read(write(tmp_path, {"a.inf": header(50).encode(), **files}))

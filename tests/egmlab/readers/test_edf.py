import zipfile
from datetime import datetime

import edfio
import numpy as np
import pytest

import egmlab
from tests.builders.edf import COUNTS, Signal, edf


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        (tmp_path / "record.rec").write_bytes(data)
        return egmlab.read(tmp_path / "record.rec", **options)[0]

    return read


def real(data, name):
    with zipfile.ZipFile(data / "wfdb-samples.zip") as archive:
        return archive.read(f"wfdb-samples/{name}.edf")


def patched(start, text):
    return edf()[:start] + text + edf()[start + len(text) :]


def test_a_real_file_equals_edfio(data, read):
    content = real(data, "test_generator_2")
    theirs, procedure = edfio.read_edf(content), read(content)
    (recording,) = procedure.recordings
    assert (recording.fs, recording.channels) == (200, list(theirs.labels))
    assert procedure.started_at == datetime(2009, 12, 10, 12, 44, 2)
    assert recording.read(0, 1)[:2, 0] == pytest.approx([0.099992, -0.099962], abs=1e-6)
    for ours, channel, signal in zip(recording.signals, recording.channel_info, theirs.signals, strict=True):
        assert (channel.unit == "mV") == (signal.physical_dimension == "uV")
        np.testing.assert_allclose(ours, signal.data * (1e-3 if channel.unit == "mV" else 1), atol=1e-9)
    assert recording.annotations["edf"]["sample"].tolist() == [round(200 * mark.onset) for mark in theirs.annotations]


def test_a_real_file_of_annotations_alone_is_called_so(data, read):
    with pytest.raises(egmlab.ReadError, match="annotations but no signals"):
        read(real(data, "test_edfann"))


@pytest.mark.parametrize("kind", ["", "EDF+C"])
def test_each_rate_is_a_recording_in_millivolts(read, kind):
    slow = Signal("II", COUNTS[0, :300], "µV", physical=(300, -100))
    fast, slow = read(edf([slow, Signal("CS 1-2", COUNTS[1])], kind=kind)).recordings
    assert (fast.fs, slow.fs, fast.channel_info[0].kind) == (500, 100, "bipole")
    np.testing.assert_allclose(fast.read(499, 1203), COUNTS[1:2, 499:1203] / 200)
    np.testing.assert_allclose(slow.signals[0], (100 - COUNTS[0, :300] / 10) / 1000, atol=1e-12)


def test_a_unit_is_never_assumed(read):
    blank = edf([Signal("CS 1-2", COUNTS[0], unit=""), Signal("CS 3-4", COUNTS[1], unit=".V")])
    assert [(each.unit, each.kind) for each in read(blank).recordings[0].channel_info] == [("a.u.", "other")] * 2
    assert "unit of 2" in read(blank).warnings[0]
    assert [each.unit for each in read(blank, unit="uV").recordings[0].channel_info] == ["mV", "a.u."]


def test_gaps_split_the_recording_and_its_annotations(read):
    first, second = read(edf(kind="EDF+D", starts=[0, 1, 7.5], notes=[(0.2, "V"), (8, "felt dizzy")])).recordings
    assert [(each.start_ms, each.n_samples) for each in (first, second)] == [(0, 1000), (7500, 500)]
    np.testing.assert_array_equal(second.counts(), COUNTS[:2, 1000:])
    assert [each.annotations["edf"].to_numpy().tolist() for each in (first, second)] == [[[100, "V"]], [[250, '"']]]


@pytest.mark.parametrize(
    ("patient", "expected"),
    [
        ("MRN-7 F 04-APR-1951 Doe_Jane", ("MRN-7", "F", 69)),
        ("MRN-7 M 03-apr-1951 X", ("MRN-7", "M", 70)),
        ("X X X X", ("", None, None)),
        ("Doe Jane, room 4", ("", None, None)),
    ],
)
def test_patient_fields(read, patient, expected):
    procedure = read(edf(patient=patient, recording="Startdate 03-APR-2021 X X X"))
    assert (procedure.patient_id, procedure.sex, procedure.age_years) == expected


def test_a_hidden_date_stays_unknown_and_an_open_count_comes_from_the_size(read):
    procedure = read(patched(236, b"-1")[:-10])
    assert (procedure.started_at, procedure.recordings[0].n_samples) == (None, 1000)
    assert "left out" in procedure.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (edf()[:-10], "truncated: it holds 2 of 3"),
        (edf()[:100], "truncated within its header"),
        (edf()[:600], "truncated within its header"),
        (patched(252, b"9999"), "more than 2,048 channels"),
        (patched(236, b"99999999"), "truncated"),
        (patched(244, b"0"), "must be above 0"),
        (patched(244, b"1e-9"), "sampling rate"),
        (edf(kind="EDF+D", starts=[0, 5, 2]), "data record 3: its start time"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_names_its_fault(read, content, cause):
    with pytest.raises(egmlab.ReadError, match=cause):
        read(content)

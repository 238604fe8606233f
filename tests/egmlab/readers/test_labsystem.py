import numpy as np
import pytest

import egmlab
from egmlab.readers import _lines
from tests.builders.labsystem import COUNTS, labsystem
from tests.builders.saved import SAVED_AS
from tests.builders.wfdb_records import write

SHORT = COUNTS[:, :50]
TEXT = labsystem(SHORT)
MILLIVOLTS = SHORT * np.array([[5], [1], [0.5]]) / 32768


def read(folder, data):
    return egmlab.read(write(folder, {"export.txt": data}))[0]


def test_the_real_export(data):
    (procedure,) = egmlab.read(data / "labsystem.zip")
    (recording,) = procedure.recordings
    assert (procedure.system, procedure.warnings, recording.fs) == ("labsystem", [], 1000)
    assert (recording.counts().shape, recording.counts().sum()) == ((11, 3522), 580516)
    signals = dict(zip(recording.channels, recording.signals, strict=True))
    assert signals["CS 1-2"][:3] == pytest.approx([0.012817, 0.005035, 0.008392], abs=1e-6)
    assert [np.ptp(signals[name]) for name in ("I", "CS 1-2", "RV 1-2")] == pytest.approx(
        [1.2001, 1.6602, 4.4894], abs=1e-4
    )
    assert [channel.kind for channel in recording.channel_info] == ["surface"] * 3 + ["bipole"] * 8


@pytest.mark.parametrize("way", SAVED_AS)
def test_as_people_save_it_and_wherever_a_block_ends(way, tmp_path, monkeypatch):
    monkeypatch.setattr(_lines, "_BLOCK_BYTES", 37)
    procedure = read(tmp_path, SAVED_AS[way](TEXT))
    assert (procedure.warnings, procedure.recordings[0].channels) == ([], ["II", "CS 1-2", "HIS d"])
    np.testing.assert_allclose(procedure.recordings[0].signals, MILLIVOLTS)
    np.testing.assert_allclose(procedure.recordings[0].read(13, 31), MILLIVOLTS[:, 13:31])


@pytest.mark.parametrize(
    "text",
    [
        TEXT.replace(",", ";"),
        TEXT.replace("\n", ",,\n"),
        TEXT.upper(),
        TEXT.replace("channel: 50", "channel: 5009:17:57"),
    ],
    ids=["semicolons", "padded", "capitals", "glued-time"],
)
def test_other_spellings(text, tmp_path):
    procedure = read(tmp_path, text.encode())
    assert procedure.warnings == []
    np.testing.assert_allclose(procedure.recordings[0].signals, MILLIVOLTS)


@pytest.mark.parametrize("cut", range(2, 18, 3))
def test_a_cut_file_gives_only_true_samples(cut, tmp_path):
    procedure = read(tmp_path, TEXT[: TEXT.rindex("\n", 0, -1) - cut].encode())
    counts = procedure.recordings[0].counts()
    assert procedure.incomplete
    assert 46 <= counts.shape[1] < 50
    np.testing.assert_array_equal(counts, SHORT[:, : counts.shape[1]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Mux format: 0", "Mux format: 1", "Mux format 0"),
        ("exported: 3", "exported: 4", "as many channels"),
        ("Sample Rate: 1000", "Sample Rate: 2000", "different sampling rates"),
        ("[Data]\n", "[Data]\n1,2,3\n1,x,3\n", "line 41, column 2: this is not a number"),
        ("[Data]\n", "[Data]\n1,2,3,4\n", "line 40: there are 4 values, not 3"),
    ],
)
def test_refusals(old, new, message, tmp_path):
    with pytest.raises(egmlab.ReadError, match=message):
        read(tmp_path, TEXT.replace(old, new).encode())

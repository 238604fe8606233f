import zipfile
from datetime import datetime

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import egmlab
from egmlab.readers._wfdb import _storage
from tests.builders.saved import SAVED_AS
from tests.builders.wfdb_records import COUNTS, annotations, record, write

SAMPLES = """test01_00s test01_00s_skew test01_00s_frame test01_00s_skewframe binformats flacformats 100_3chan
3000003_0003 310derive 310derive_3 311derive 311derive_3 a103l a103l-no-len 03700181 mixedsignals
multi-segment/041s/041s multi-segment/s25047/s25047-2704-05-04-10-44"""


@pytest.fixture(scope="module")
def folder(data, tmp_path_factory):
    root = tmp_path_factory.mktemp("wfdb")
    with zipfile.ZipFile(data / "wfdb-samples.zip") as archive:
        archive.extractall(root)
    folder = root / "wfdb-samples"
    (folder / "test_generator_2.dat").write_bytes((folder / "test_generator_2.edf").read_bytes()[3328:])
    return folder


def signals_of(path):
    (procedure,) = egmlab.read(path)
    assert not [warning for warning in procedure.warnings if "checksum" in warning]
    return {name: row for each in procedure.recordings for name, row in zip(each.channels, each.signals, strict=True)}


@pytest.fixture
def read(tmp_path):
    return lambda files, **options: egmlab.read(write(tmp_path, files), **options)[0]


def edited(old, new):
    files = record()
    return files | {"rec.hea": files["rec.hea"].replace(old, new)}


@pytest.mark.parametrize("name", SAMPLES.split())
def test_every_storage_format_equals_the_wfdb_package(folder, name):
    theirs = wfdb.rdrecord(str(folder / name), smooth_frames=False)
    ours = signals_of(folder / name)
    assert sorted(ours) == sorted(theirs.sig_name)
    for label, expected in zip(theirs.sig_name, theirs.e_p_signal, strict=True):
        np.testing.assert_allclose(ours[label], expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "target"), [("test01_00s", "1a"), ("binformats", "1f.gz"), ("flacformats", "flac.gz")]
)
def test_counts_equal_those_of_the_c_library(folder, name, target):
    expected = np.loadtxt(folder / f"target-output/record-{target}").T
    np.testing.assert_array_equal(egmlab.read(folder / name)[0].recordings[0].counts(), expected)


def test_known_values(folder):
    assert signals_of(folder / "03700181")["MCL1"][0] == pytest.approx(0.022606, abs=1e-6)
    assert np.isnan(signals_of(folder / "multi-segment/041s/041s")["I"][4178])
    gap = signals_of(folder / "multi-segment/s25047")["II"]
    assert np.isnan(gap[:25740]).all()
    assert gap[25740] == pytest.approx(-0.27907, abs=1e-5)
    constant = egmlab.read(folder / "flac_3_constant")[0].recordings[0]
    assert constant.read(5_599_999).tolist() == [[0.125], [0.25], [0.375]]
    assert [each.fs for each in egmlab.read(folder / "mixedsignals")[0].recordings] == [249.89, 124.945, 62.4725]


def test_microvolts_and_degrees_of_a_record_made_from_edf(folder):
    (recording,) = egmlab.read([folder / "test_generator_2.hea"])[0].recordings
    assert (recording.fs, len(recording.channels)) == (200, 11)
    assert recording.read(0, 1)[0, 0] == pytest.approx(0.099977, abs=1e-6)
    assert recording.channel_info[8].unit == "°"


@pytest.fixture(scope="module")
def awkward(folder):
    names = ("binformats", "flacformats", "test01_00s_skewframe", "310derive", "100_3chan", "multi-segment/041s")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_storage, "_BLOCK_VALUES", 64)
        return [(each, each.signals) for name in names for each in egmlab.read(folder / name)[0].recordings]


@given(st.floats(0, 1), st.floats(0, 1))
def test_a_span_equals_the_same_part_of_the_whole(awkward, start, stop):
    for recording, whole in awkward:
        span = slice(int(start * recording.n_samples), int(stop * recording.n_samples))
        np.testing.assert_array_equal(recording.read(span.start, span.stop), whole[:, span])


def test_iafdb(data):
    procedures = {procedure.name: procedure for procedure in egmlab.read(data / "iafdb.zip")}
    assert len(procedures) == 20
    facts = {name[:4]: (each.age_years, each.sex, each.diagnosis) for name, each in procedures.items()}
    assert facts["iaf1"] == (81, "F", "atrial_fibrillation")
    assert {facts["iaf5"][2], facts["iaf7"][2]} == {"atrial_flutter", "fibrillation_and_flutter"}
    (recording,) = procedures["iaf1_afw"].recordings
    assert [(each.kind, each.slot) for each in recording.channel_info] == [
        *[("surface", None)] * 3,
        *[("bipole", slot) for slot in range(5)],
    ]
    assert not any(channel.calibrated for channel in recording.channel_info)
    assert recording.read(0, 1)[0, 0] == pytest.approx(-578 / 3277)
    # The header claims 14 bits, and the samples use 16.
    assert recording.channel_info[1].limits == pytest.approx((-32767 / 3277, 32767 / 3277))


@pytest.mark.parametrize(("database", "records", "name"), [("mitdb", 48, "207"), ("svdb", 52, "801")])
def test_annotated_databases(data, tmp_path, database, records, name):
    procedures = egmlab.read(data / f"{database}.zip")
    assert (len(procedures), procedures.errors, procedures.warnings) == (records, [], [])
    assert not any(each.incomplete or "checksum" in str(each.warnings) for each in procedures)
    with zipfile.ZipFile(data / f"{database}.zip") as archive:
        archive.extractall(tmp_path, [member for member in archive.namelist() if f"/{name}." in member])
    path = str(tmp_path / database / name)
    (recording,) = next(each for each in procedures if each.name == name).recordings
    np.testing.assert_allclose(recording.signals, wfdb.rdrecord(path).p_signal.T, rtol=1e-12)
    expected = wfdb.rdann(path, "atr")
    assert recording.annotations["atr"].to_dict("list") == {"sample": list(expected.sample), "symbol": expected.symbol}


def test_annotations_as_the_wfdb_package_writes_them(tmp_path, read):
    symbols = list('NLRaVFJASEj/Q~|sT*D"=pB^t+u?![]en@xf()r')
    samples = np.arange(1, len(symbols) + 1) * 70_000
    wfdb.wrann("rec", "atr", samples, symbols, aux_note=["note"] * len(symbols), fs=2000, write_dir=str(tmp_path))
    marks = read(record()).recordings[0].annotations["atr"]
    assert marks.to_dict("list") == {"sample": list(samples // 2), "symbol": symbols}


def test_truncated_annotations_cost_only_themselves(read):
    procedure = read(record() | {"rec.atr": annotations([(5, 1, ""), (9, 1, "")])[:-2]})
    assert (procedure.incomplete, procedure.recordings[0].annotations) == (True, {})


@pytest.mark.parametrize(
    ("gain", "mv_a_count"), [("200/µV", 5e-6), ("200/uV", 5e-6), ("2/V", 500.0), ("1E3/mV", 1e-3), ("0,5", 2)]
)
def test_gains_and_units_that_the_wfdb_package_misreads(read, gain, mv_a_count):
    np.testing.assert_allclose(read(record(gain=gain)).recordings[0].signals, COUNTS * mv_a_count)


def test_what_a_header_leaves_out_is_said(read):
    assert read(record(fs="2034,5")).recordings[0].fs == 2034.5
    bare = edited(b" 1000 1200", b"")
    assert "250 Hz" in read(bare).warnings[0]
    assert (read(bare, fs=977).recordings[0].fs, read(bare).recordings[0].n_samples) == (977, 1200)
    uncalibrated = read(record(gain="0"))
    assert not uncalibrated.recordings[0].channel_info[0].calibrated
    assert "No gain" in uncalibrated.warnings[0]
    assert [(each.name, each.unit, each.kind) for each in read(record(gain="1/a.u.")).recordings[0].channel_info][
        1
    ] == (("CS 1-2", "a.u.", "other"))
    assert "checksum fails for 3" in read(record() | {"rec.dat": record(counts=COUNTS + 1)["rec.dat"]}).warnings[0]


def test_a_unit_given_for_other_files_does_not_replace_wfdbs_default(read):
    np.testing.assert_allclose(read(record(gain="200"), unit="uV").recordings[0].signals, COUNTS / 200)


def test_dates(read):
    assert read(record(start="8:26:04.5 03/04/2704")).started_at == datetime(2704, 4, 3, 8, 26, 4, 500_000)
    american = read(record(start="8:26:04 12/25/2021"))
    assert american.started_at is None
    assert "DD/MM/YYYY" in american.warnings[0]


@pytest.mark.parametrize(
    ("comment", "facts"),
    [
        ("69 M 1085 1629 x1", (69, "M", None)),
        ("-1 F 1085 1629 x1", (None, "F", None)),
        ("Age: >89  Sex: female  Dx: AVNRT", (90, "F", "avnrt")),
        ("age: 18 months", (1, None, None)),
        ("age: 1951", (None, None, None)),
        ("<diagnosis>: no atrial fibrillation", (None, None, None)),
        ("<diagnosis>: ventricular flutter", (None, None, None)),
        ("<diagnoses>: (none) <medications>: for atrial flutter", (None, None, None)),
    ],
)
def test_facts_in_comments(read, comment, facts):
    procedure = read(record(comments=[comment]))
    assert (procedure.age_years, procedure.sex, procedure.diagnosis) == facts


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_header_as_people_save_it(read, way):
    files = record(gain="200/µV")
    (recording,) = read(files | {"rec.hea": SAVED_AS[way](files["rec.hea"].decode())}).recordings
    assert recording.channels == ["II", "CS 1-2", "CS 3-4"]
    np.testing.assert_allclose(recording.signals, COUNTS * 5e-6)


def test_names_in_another_case_or_with_another_extension(read):
    files = record()
    assert read({"REC.TXT": files["rec.hea"], "REC.DAT": files["rec.dat"]}).recordings[0].n_samples == 1200


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (record() | {"rec.dat": bytes(600)}, "truncated: it holds 100 of the header's 1,200"),
        (record() | {"rec.dat": b""}, "signal file is empty"),
        (record() | {"rec.hea": b""}, "header is empty"),
        (record() | {"rec.hea": record()["rec.hea"].rpartition(b"00/mV")[0]}, "truncated within its last line"),
        (edited(b"rec 3", b"rec 4"), "announces 4 signals and describes 3"),
        (edited(b"rec 3", b"rec 99999999"), "more than 2,048 channels"),
        (edited(b" 1200", b" 999999999999999"), "truncated"),
        (edited(b" 1000", b" 0"), "sampling rate"),
        (edited(b" 1000", b" 1,000"), "decimals or thousands"),
        (edited(b"dat 16", b"dat 17"), "no storage format 17"),
        (edited(b"dat 16", b"dat 16x99999999"), "samples a frame"),
        (edited(b"200/mV", b"nan/mV"), "line 2: this is not a valid signal line"),
        ({"rec.hea": b"rec/1 1 250 10\nrec 10\n"}, "segment 1"),
        (record("a") | {"rec.hea": b"rec/2 3 1000\na 1200\n~ 99999999999\n"}, "samples in gaps"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_record_names_its_fault(read, files, cause):
    with pytest.raises(egmlab.ReadError, match=cause):
        read(files)

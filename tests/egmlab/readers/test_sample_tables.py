import re
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest

import egmlab
from egmlab import tables
from tests.builders.labsystem import labsystem
from tests.builders.sample_tables import MILLIVOLTS, rows
from tests.builders.saved import SAVED_AS
from tests.builders.wfdb_records import write

VALUES = MILLIVOLTS[:, :60]
TIMES = np.arange(60) / 500
HEADER = "Time (s),CS 1-2 (mV),II (mV)\n"
BODY = rows(TIMES, *VALUES)
CLEAN = HEADER + BODY
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
LAYOUTS = {
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "    "),
    "decimal-comma": GERMAN,
    "quoted-decimal-comma": "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines()),
    "sep-line": "sep=;\n" + GERMAN,
    "spaces": CLEAN.replace(",", ", "),
    "trailing-separator": CLEAN.replace("\n", ",\n"),
    "separator-rows": CLEAN + ",,\n,,\n",
    "title": "Study 12, 2024,\n,,\n" + CLEAN,
    "two-row-header": "Clock,Signals,\n" + CLEAN,
    "fence": "```csv\n" + CLEAN + "```\n",
    "fullwidth-brackets": CLEAN.replace("(", "（").replace(")", "）"),
    "numpy-header": "# " + CLEAN,
    "units-row": "Zeit,CS 1-2,II\nms,µV,V\n" + rows(TIMES * 1000, VALUES[0] * 1000, VALUES[1] / 1000),
    "suffixes": "time_ms,CS 1-2_mV,II [MV]\n" + rows(TIMES * 1000, *VALUES),
    "units-in-cells": "t,CS 1-2,II\n"
    + "".join(f"{t} s,{a} mV,{b}mV\n" for t, a, b in zip(TIMES, *VALUES, strict=True)),
    "stated": "Sampling rate;0,5 kHz\nUnit;mV\nCS 1-2;II\n" + rows(*VALUES, separator=";"),
    "time-without-unit": "# fs = 500\n# units: mV\ntime,CS 1-2,II\n" + BODY,
    "time-last": "CS 1-2 (mV),II (mV),t (s)\n" + rows(*VALUES, TIMES),
    "clock": "Time,CS 1-2 (mV),II (mV)\n" + rows([f"10:00:{time:06.3f}" for time in TIMES], *VALUES),
    "unix-time": HEADER + rows(TIMES + 1.6e9, *VALUES),
    "row-numbers": "," + HEADER + rows(range(60), TIMES, *VALUES),
    "notes": HEADER.replace("\n", ",note\n") + rows(TIMES, *VALUES, ["paced"] * 60),
}


def read(folder, text, **options):
    (procedure,) = egmlab.read(write(folder, {"a.csv": text.encode() if isinstance(text, str) else text}), **options)
    return procedure


def assert_clean(procedure):
    (recording,) = procedure.recordings
    assert (recording.channels, recording.fs, procedure.incomplete) == (["CS 1-2", "II"], 500, False)
    np.testing.assert_allclose(recording.signals, VALUES)


def test_the_real_files(data):
    procedures = egmlab.read(data / "biosppy.zip")
    assert len(procedures) == 2
    for procedure in procedures:
        with zipfile.ZipFile(data / "biosppy.zip") as archive:
            expected = np.loadtxt(archive.open(f"biosppy/{procedure.name}.txt"))
        (recording,) = procedure.recordings
        assert (recording.fs, recording.channel_info[0].kind) == (1000, "bipole")
        np.testing.assert_array_equal(recording.signals, [expected])


@pytest.mark.parametrize("way", SAVED_AS)
def test_as_people_save_it(way, tmp_path):
    assert_clean(read(tmp_path, SAVED_AS[way](LAYOUTS["units-row"])))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, tmp_path):
    assert_clean(read(tmp_path, LAYOUTS[layout]))


def test_a_workbook(tmp_path):
    frame = pd.DataFrame({"Time (s)": TIMES, "CS 1-2 (mV)": VALUES[0], "II (mV)": VALUES[1]})
    assert_clean(read(tmp_path, tables.write_xlsx(frame)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (rows(*VALUES), VALUES),
        (rows(*VALUES, separator=" ").replace(".", ","), VALUES),
        (rows(VALUES[0]).replace(".", ","), VALUES[:1]),
        (rows(*np.rint(1000 * VALUES).astype(int)), np.rint(1000 * VALUES)),
        (pd.DataFrame(VALUES.T).to_csv(), VALUES),
        (rows(TIMES, *VALUES), VALUES),
        (rows(np.sin(np.arange(120) / 50), np.ones(120)), [np.sin(np.arange(120) / 50), np.ones(120)]),
    ],
    ids=["commas", "blanks", "one-column", "integers", "pandas", "times", "slow-rise"],
)
def test_with_no_header(text, expected, tmp_path):
    recording = read(tmp_path, text, fs=977, unit="µV").recordings[0]
    assert recording.fs == 977
    np.testing.assert_allclose(recording.signals, np.array(expected) / 1000)


@pytest.mark.parametrize(
    ("text", "options", "needs"),
    [
        (rows(*VALUES), {}, ("fs", "unit")),
        (rows(*VALUES), {"fs": 500}, ("unit",)),
        (rows(*VALUES), {"fs": 500, "unit": "furlongs"}, ("unit",)),
        (CLEAN.replace(" (s)", ""), {}, ("fs",)),
        (CLEAN.replace("II (mV)", "II"), {}, ("unit",)),
        ("Sampling rate: 1.000 Hz\n" + rows(*VALUES), {"unit": "mV"}, ("fs",)),
        (HEADER + rows(TIMES + (TIMES > 0.05) / 10, *VALUES), {}, ("fs",)),
    ],
    ids=["both", "unit", "unknown-unit", "time-unit", "one-unit", "ambiguous-rate", "gap"],
)
def test_rate_and_unit_are_asked_for(text, options, needs, tmp_path):
    with pytest.raises(egmlab.ReadError) as caught:
        read(tmp_path, text, **options)
    assert caught.value.needs == needs


def test_the_file_outweighs_the_options_and_says_so(tmp_path):
    procedure = read(tmp_path, CLEAN, fs=1000, unit="V")
    assert_clean(procedure)
    assert len(procedure.warnings) == 2


@pytest.mark.parametrize(("fs", "places"), [(977, 3), (2034.5, 6), (2000, 3), (360, 5), (1000, 3)])
def test_the_rate_is_found_from_rounded_times(fs, places, tmp_path):
    text = HEADER + rows((np.arange(5000) / fs).round(places), *MILLIVOLTS)
    assert read(tmp_path, text).recordings[0].fs == fs


def test_missing_values_keep_their_place(tmp_path):
    signal = ["NaN", "", "n/a", "#DIV/0!", "inf", *VALUES[0, 5:]]
    signals = read(tmp_path, HEADER + rows(TIMES, signal, VALUES[1])).recordings[0].signals
    np.testing.assert_array_equal(signals[0], [*[np.nan] * 5, *VALUES[0, 5:]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("\n0.1,", "\n0.1,about "), "line 52, column 2: this is not a number"),
        (CLEAN.replace("\n0.0,", "\n0.0,about "), "line 2, column 2: this is not a number"),
        (CLEAN + "Total,1,2\n", "line 62, column 1: this is not a number"),
        (re.sub(r"-([0-9.]+)(?=[,\n])", r"(\1)", CLEAN), "this is not a number"),
        ("fs: 1000\n" + CLEAN, "do not agree"),
        (rows(*MILLIVOLTS.T), "along the rows"),
    ],
    ids=["word", "word-first", "total", "brackets", "two-rates", "transposed"],
)
def test_refusals(text, message, tmp_path):
    with pytest.raises(egmlab.ReadError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "# Study\n\nRecorded at 1000 Hz, in mV.\n\n1. Open it\n2. Read it\n" * 30,
        "id,age,lvef\n" + rows(range(100, 160), *VALUES),
        "name,cl,lvef\n" + rows(["Ann"] * 60, *VALUES),
        "x,y,z\n" + rows(VALUES[0], *VALUES),
        "100\n101\n103\n",
        '{\n"a": [\n' + rows(VALUES[0]).replace("\n", ",\n") + "0]}",
    ],
    ids=["readme", "patients", "names", "positions", "short-list", "json"],
)
def test_other_files_are_not_claimed(text, tmp_path):
    with pytest.raises(egmlab.ReadError, match="format is unknown"):
        read(tmp_path, text, fs=1000, unit="mV")


def test_bare_numbers_beside_another_export_are_left_alone(tmp_path):
    found = egmlab.read(write(tmp_path, {"a.txt": labsystem().encode(), "b.txt": rows(*VALUES).encode()}))
    assert (len(found), found.errors) == (1, [])


def test_a_long_recording_is_not_held_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("egmlab.readers._lines._BLOCK_BYTES", 1 << 14)
    text = "fs: 1000\nunit: mV\n" + rows(*np.tile(MILLIVOLTS / 3, (8, 1))) * 4
    read(tmp_path, CLEAN)  # imports are not part of it
    write(tmp_path, {"a.csv": text.encode()})
    tracemalloc.start()
    recording = egmlab.read(tmp_path)[0].recordings[0]
    np.testing.assert_array_equal(recording.read(15_000, 15_100)[:2], MILLIVOLTS[:, :100] / 3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(text) / 2

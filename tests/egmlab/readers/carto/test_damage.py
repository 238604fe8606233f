import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from egmlab.errors import ReadError
from egmlab.readers._carto import counts, decimals
from tests.builders import carto

STUDY = "Study 03_04_2021 10-20-30.xml"
FIRST_WINDOW = "1-LA_ECG_Export_20000001.txt"
SMALL = carto.study(samples=12) | carto.ablation_files()
ONE_OF_A_KIND = sorted({re.sub(r"P\d|\d{8}", "", name): name for name in SMALL}.values())
ODD = [
    b"",
    b"\0",
    b"\xff",
    b"\n",
    b"\t",
    b" ",
    b"-",
    b",",
    b'"',
    b"<",
    b"nan",
    b"inf",
    b"1e999",
    b"9" * 30,
    b"-1",
    b"0",
]


@st.composite
def damaged(draw, data):
    for _ in range(draw(st.integers(1, 3))):
        numbers = [match.span() for match in re.finditer(rb"[\d.]+", data)]
        start = draw(st.integers(0, len(data)))
        spans = [(start, len(data)), (start, start), (start, start + 1), (start, start + 40)]
        start, stop = draw(st.sampled_from(spans) | st.sampled_from(numbers or spans))
        data = data[:start] + draw(st.sampled_from(ODD) | st.binary(max_size=4)) + data[stop:]
    return data


@pytest.mark.parametrize("name", ONE_OF_A_KIND)
@settings(max_examples=25)
@given(data=st.data())
def test_any_damage_gives_a_result_or_a_read_error(name, data):
    broken = {name: data.draw(damaged(SMALL[name]))}
    for files in (SMALL | broken, broken):
        for result in carto.results(files):
            if isinstance(result, ReadError):
                assert "1-LA" not in result.anonymous
                continue
            assert "1-LA" not in " ".join(result.warnings)
            assert all(each.points.recording.lt(len(result.recordings)).all() for each in result.maps)
            for index in range(len(result.recordings)):
                with contextlib.suppress(ReadError):
                    assert len(result.recordings[index].signals) == len(result.recordings[index].channels)


@settings(max_examples=300)
@given(st.data())
def test_the_kernel_agrees_with_python_on_what_rows_mean(data):
    channels = data.draw(st.integers(1, 4))
    cell = st.tuples(st.integers(-33000, 33000), st.sampled_from([1, 1, 3, 57, 70]))
    rows = data.draw(st.lists(st.lists(cell, min_size=channels, max_size=channels), max_size=8))
    text = "\r\n".join("".join(f"{value}{' ' * gap}" for value, gap in row) for row in rows).encode()
    text = data.draw(st.just(text) | damaged(text))
    cells = [row for line in text.split(b"\n") if (row := re.findall(rb"[^ \t\r]+", line))]
    valid = all(re.fullmatch(rb"-?\d{1,6}", cell) and -32768 <= int(cell) <= 32767 for row in cells for cell in row)
    if valid and all(len(row) == channels for row in cells):
        assert counts.parse(text, 0, channels, 3).T.tolist() == [list(map(int, row)) for row in cells]
    else:
        with pytest.raises(counts.BadRow):
            counts.parse(text, 0, channels, 3)


@settings(max_examples=300)
@given(st.data())
def test_decimals_are_read_as_python_reads_them_or_not_at_all(data):
    cell = st.builds("{:12.{}f}".format, st.floats(-1e6, 1e6), st.integers(0, 8))
    rows = data.draw(st.lists(st.tuples(cell, cell), min_size=1, max_size=5))
    whole = carto.lines(*("\t".join(row) for row in rows))
    text = data.draw(st.just(whole) | damaged(whole))
    values = decimals.parse(text, 0, len(text), 2)
    if values is not None or text == whole:
        assert values.tolist() == [list(map(float, line.split())) for line in text.split(b"\n") if line.split()]


def test_a_window_that_is_damaged_within_fails_alone_when_loaded():
    files = carto.study()
    files[FIRST_WINDOW] = files[FIRST_WINDOW][:-3] + b"?\r\n"
    procedure = carto.read(files)
    with pytest.raises(ReadError, match="sample row 2500"):
        procedure.recordings[0]
    assert (procedure.recordings[1].n_samples, procedure.incomplete) == (2500, True)


def test_a_damaged_copy_of_a_window_is_made_good_by_another():
    files = carto.study(per_point=True)
    files["1-LA_P1_ECG_Export.txt"] = files["1-LA_P1_ECG_Export.txt"][:-3] + b"?\r\n"
    np.testing.assert_array_equal(carto.read(files).recordings[0].counts()[0], carto.counts_of("V1", 20_000_001))


def test_a_signal_file_that_is_cut_off_costs_only_its_points():
    files = carto.study()
    procedure = carto.read(files | {FIRST_WINDOW: files[FIRST_WINDOW][:-60]})
    assert (procedure.maps[0].points.recording.tolist(), procedure.incomplete) == ([-1, -1, 0], True)
    with pytest.raises(ReadError, match="one value for each of the 15 channels"):
        carto.read({FIRST_WINDOW: files[FIRST_WINDOW][:-60]})


@pytest.mark.parametrize("name", ["1-LA_P2_Point_Export.xml", "1-LA_car.txt", "1-LA_Points_Export.xml", STUDY])
def test_a_list_that_is_cut_off_is_made_good_by_the_others(name):
    files = carto.study(attributes='Simulated="true"')
    procedure = carto.read(files | {name: files[name][:-30]})
    assert procedure.maps[0].points.channel.tolist() == ["20A_1-2", "20A_3-4", "20A_1-2"]
    assert (procedure.incomplete, procedure.simulated) == (True, True)


def test_an_empty_study_file_is_reported_as_damage():
    assert carto.read(carto.study() | {STUDY: b""}).incomplete


def test_a_row_with_grouped_digits_is_not_misread():
    files = carto.study()
    grouped = files["1-LA_car.txt"].replace(b"20002001", b"20,002,001").replace(b"\t2000\r", b"\t2,000\r", 2)
    procedure = carto.read(files | {"1-LA_car.txt": grouped})
    assert (procedure.maps[0].points.reference_ms.tolist(), procedure.incomplete) == ([2000] * 3, True)


def test_a_table_that_is_cut_off_within_a_number_does_not_give_half_of_it():
    sites = carto.table_file("SiteIndex X Y Z", (1, 1.5, 2.5, 130.5), (2, 1.5, 2.5, 131.5))
    procedure = carto.read({"Sites.txt": sites[:-5]})
    assert (procedure.lesions.z.tolist(), procedure.incomplete) == ([130.5], True)
    with pytest.raises(ReadError, match="cut off"):
        carto.read({FIRST_WINDOW: carto.signal_file(["I"]).rstrip()})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE Study [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><Study name="&b;" />', "entities"),
        ('<Study name="a">' + "<a>" * 100_000, "nested more than"),
        ('<Study name="a"><Units Distance="cm" /></Study>', "not in mm"),
    ],
    ids=["entities", "depth", "unit"],
)
def test_a_study_past_the_limits_is_refused(text, cause):
    with pytest.raises(ReadError, match=cause):
        carto.read(SMALL | {STUDY: text.encode()})


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (carto.mesh_file().replace(b"NumVertex = 4", b"NumVertex = 999999999999"), "cut off or damaged"),
        (carto.mesh_file().replace(b"     2      3 ", b"     2      4 "), "does not exist"),
        (carto.signal_file(["I"] * 3000, samples=1), "channels"),
        (carto.signal_file(["I"], samples=1).replace(b"0.003", b"0.000"), "gain"),
    ],
    ids=["vertices", "corner", "channels", "gain"],
)
def test_absurd_claims_are_refused(data, cause):
    with pytest.raises(ReadError, match=cause):
        carto.read({"file": data})

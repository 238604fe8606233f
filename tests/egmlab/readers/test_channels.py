import pytest
from hypothesis import given
from hypothesis import strategies as st

from egmlab.readers import _text, channels
from tests.builders.saved import SAVED_AS

KINDS = {
    "surface": "I|aVF|V6|MLII|ECG1|ECG 2|Lead II|ecg_v1|V3R",
    "bipole": "CS12|CS90|CS 1-2|cs 1,2|CS1-CS2|CS(D-2)|HIS d|ABL|RVa|M1-M2|20A_19-20|DD20   4-5|HD A1-A2"
    "|MCC_Dx_BiPolar_7",
    "unipole": "CS1|CS10|M1|20A_12|DD20 + 12|ABL uni|MCC_Dx_UniPolar_48",
    "other": "ABP|Resp|Stim 1|WCT_GND|Channel 3|",
}


@pytest.mark.parametrize("kind", KINDS)
def test_usual_names(kind):
    for name in KINDS[kind].split("|"):
        assert (name, channels.describe([name])[0].kind, channels.is_usual(name)) == (name, kind, True)


@pytest.mark.parametrize(
    "name",
    ["Dupont", "Dupont 1-2", "CS Dupont", "II Dupont", "CS 1234567", "CS 1951", "03-04-51", "ch 1234567", "李 1-2"],
)
def test_a_name_that_could_identify_someone_is_unusual_and_names_no_catheter(name):
    assert not channels.is_usual(name)
    assert channels.describe([name])[0].catheter in ("", "Catheter 1")


def test_twelve_is_an_electrode_where_there_is_an_eleven():
    assert [channel.kind for channel in channels.describe(["CS11", "CS12"])] == ["unipole"] * 2


def test_slots_follow_the_catheter_and_not_the_file():
    described = channels.describe(["CS 9-10", "ABL", "CS 2-1", "II", "ABL d", "CS 3-4"])
    assert [(each.catheter, each.slot) for each in described] == [
        ("CS", 2),
        ("Ablation", 1),
        ("CS", 0),
        ("", None),
        ("Ablation", 0),
        ("CS", 1),
    ]


def test_the_site_of_a_pentaray_is_its_ten_bipoles_that_share_no_electrode():
    described = channels.describe(f"20A_{low}-{low + 1}" for low in range(1, 20) if low % 4)
    assert {channel.layout for channel in described} == {"pentaray"}
    assert {each.name: each.slot for each in described if each.slot is not None} == {
        f"20A_{2 * slot + 1}-{2 * slot + 2}": slot for slot in range(10)
    }


def test_a_grid_is_numbered_along_its_splines():
    described = channels.describe(["A1-A2", "A4-A3", "D4-D3", "A1-B1"])
    assert [(each.layout, each.slot) for each in described] == [("grid", 0), ("grid", 2), ("grid", 11), ("grid", None)]


@given(st.lists(st.text("CSAdH120-_ (,²٣", max_size=9) | st.sampled_from(KINDS["bipole"].split("|")), max_size=12))
def test_no_two_bipoles_share_a_slot(names):
    places = [(each.catheter, each.slot) for each in channels.describe(names) if each.slot is not None]
    assert len(places) == len(set(places))


@pytest.mark.parametrize(("text", "unit"), [("µV", ("mV", 1e-3)), (" MMHG", ("mmHg", 1)), ("Dupont", ("a.u.", 1))])
def test_units_come_from_a_fixed_list(text, unit):
    assert channels.unit_of(text) == unit


@pytest.mark.parametrize("way", SAVED_AS)
def test_text_as_people_save_it(way):
    assert _text.decode(SAVED_AS[way]("time;µV\n1;2°\n3;4\n")).split() == ["time;µV", "1;2°", "3;4"]

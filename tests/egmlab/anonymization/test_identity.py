import hashlib
import hmac

import pytest

import egmlab
from egmlab import anonymization
from egmlab.anonymization import PatientPattern, identifier_of
from egmlab.procedure import Procedure, System


def procedure(**fields):
    return Procedure(system=System.WFDB, **fields)


def test_the_identifier_is_the_given_one_then_the_match_then_the_exports():
    record, pattern = procedure(name="IAF5_svc", patient_id=" Mrn 007 "), PatientPattern(r"iaf\d")
    assert identifier_of(record, "É-12", pattern) == "e-12"
    assert identifier_of(record, " ", pattern) == "iaf5"
    assert identifier_of(record, None, None) == "mrn007"
    assert identifier_of(procedure(name="iaf5"), None, None) is None


def test_a_pattern_that_does_not_match_says_so_without_the_name():
    with pytest.raises(egmlab.ReadError, match="does not match") as caught:
        identifier_of(procedure(name="Dupont", patient_id="7"), None, PatientPattern(r"\d*"))
    assert "Dupont" not in str(caught.value)


def test_patterns():
    assert PatientPattern(r"\d*").find("rec42_1") == "42"
    assert PatientPattern(r"_(?P<patient>\d+)_").find("2021_77_3") == "77"
    assert PatientPattern(r"(a+)+$").find("a" * 5000 + "!") is None  # this would hang `re`


@pytest.mark.parametrize("text", ["", "Dupont(", r"(a)\1", "a" * 201, "(a{999}){999}", "\ud800"], ids=ascii)
def test_a_bad_pattern_is_refused_unquoted(text):
    with pytest.raises(ValueError, match="pattern") as caught:
        PatientPattern(text)
    assert "Dupont" not in str(caught.value)


def test_a_link_is_the_hmac_of_the_normal_identifier():
    assert anonymization.link(b"key", "MRN 007") == hmac.new(b"key", b"mrn007", hashlib.sha256).hexdigest()


def test_a_key_is_made_once_for_its_owner_and_never_replaced(tmp_path):
    path = tmp_path / "keys" / "hospital.key"
    key = anonymization.load_or_create_key(path)
    assert (len(key), path.stat().st_mode & 0o777, list(path.parent.iterdir())) == (32, 0o600, [path])
    assert anonymization.load_or_create_key(path) == key != anonymization.load_or_create_key(tmp_path / "other.key")
    path.write_text("notes")
    with pytest.raises(ValueError, match="not an EGMlab key"):
        anonymization.load_or_create_key(path)
    assert path.read_text() == "notes"


def test_ages_over_89_are_one_age():
    assert [anonymization.capped_age(years) for years in (None, 0, 89, 90, 104)] == [None, 0, 89, 90, 90]


@pytest.mark.parametrize(
    "name",
    ["STD", "His", "Complex.Split", "Location Only", "non-STD", "Fractionné", "End of Sheath", " CFAE2", "Gap 12"],
)
def test_usual_tags(name):
    assert anonymization.is_usual_tag(name)


@pytest.mark.parametrize("name", ["", "Dupont", "scar Dupont", "STD 1234567", "STD 03/04/51", "12", "Low", "scar 李"])
def test_unusual_tags(name):
    assert not anonymization.is_usual_tag(name)


def test_a_receipt_lists_only_what_was_there():
    assert anonymization.receipt([procedure(name="x", age_years=93), procedure(dropped={"comments"})]) == {
        "kept": ["age"],
        "shifted": [],
        "dropped": ["comments", "exact age over 89", "file names", "record and study names"],
    }

import pandas as pd
import pytest
from django.template.loader import render_to_string

from apps.clinical import values
from apps.common.errors import Refused
from apps.organizations.tenancy import organization_scope
from apps.patients.models import Patient

TABLE = """MRN,LVEF,Type,Redo,Seen,Drug
MRN-70011,55,Persistent,yes,2024-08-15,<b>sotalol</b>
MRN-70022,35.5,Paroxysmal,no,2024-01-20,none of them
MRN-70033,,Paroxysmal,,,
"""


@pytest.fixture
def filled(study):
    study.apply(TABLE, keep=[2, 3, 4, 5, 6])
    return study


def test_the_table_is_typed_and_has_a_row_for_everyone(filled):
    frame = filled.table()
    assert list(map(str, frame.dtypes)) == ["float64", "category", "boolean", "datetime64[us]", "object"]
    assert frame.iloc[2].isna().tolist() == [True, False, True, True, True]
    assert frame["Seen"].iloc[0] == pd.Timestamp(filled.shifted(filled.first, "2024-08-15"))
    assert frame["Redo"].iloc[:2].tolist() == [True, False]
    with filled.hospital.scope():
        assert values.columns() == list(zip(frame, ["number", "category", "yes_no", "date", "text"], strict=True))
        assert values.table([filled.second])["LVEF"].to_dict() == {str(filled.second.id): 35.5}
        assert values.table(Patient.objects.none()).shape == (0, 5)


def test_matching(filled):
    first, second, third = filled.first.id, filled.second.id, filled.third.id
    seen = filled.shifted(filled.first, "2024-08-15")
    with filled.hospital.scope():
        assert set(values.matching("lvef")) == {first, second}
        assert set(values.matching("LVEF", low=35.5, high=50)) == {second}
        assert set(values.matching("Type", equals="paroxysmal")) == {second, third}
        assert set(values.matching("Type", equals=["Persistent", "Permanent"])) == {first}
        assert set(values.matching("Redo", equals=False)) == set(values.matching("Redo", equals="no")) == {second}
        assert first in set(values.matching("Seen", low=seen, high=seen))
        assert not values.matching("Nothing", equals=1).exists()
        assert Patient.objects.get(id__in=values.matching("LVEF", equals=55)).id == first
        for column, condition in (("LVEF", {"equals": "high"}), ("Type", {"low": 1}), ("Seen", {"low": 3})):
            with pytest.raises(Refused):
                values.matching(column, **condition)


def test_matching_agrees_with_the_table_where_procedures_differ(study):
    study.apply("MRN,Date,Minutes\nMRN-70011,2024-02-01,95\nMRN-70011,2023-03-14,180\n", date_column=2)
    with study.hospital.scope():
        assert list(values.matching("Minutes", low=100)) == [study.first.id]
        assert list(values.matching("Minutes", high=100)) == []
    study.apply("MRN,Minutes\nMRN-70011,275\n")
    assert study.table()["Minutes"].iloc[0] == 275


def test_the_state_follows_every_change(filled):
    def state():
        with filled.hospital.scope():
            return values.state()

    states = [state()]
    assert state() == states[0]
    filled.apply("MRN,LVEF\nMRN-70011,56\n")
    states.append(state())
    filled.admin.patch("", {"dates": "years"})
    states.append(state())
    with filled.hospital.scope():
        filled.second.delete()
    assert len({*states, state()}) == 4


def test_the_card_shows_text_as_text_and_only_what_the_role_allows(filled):
    def card(member):
        with organization_scope(filled.hospital.organization, member.membership.user):
            return render_to_string("clinical/patient_card.html", {"patient": filled.first})

    assert "&lt;b&gt;sotalol" in card(filled.admin) and "/merge/" in card(filled.admin)
    viewers = card(filled.hospital.member("viewer"))
    assert "Persistent" in viewers and "/merge/" not in viewers
    assert not card(filled.hospital.member("reviewer")).strip()

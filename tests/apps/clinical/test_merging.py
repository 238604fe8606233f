from apps.clinical.signals import patients_merged
from apps.patients import services as patients
from apps.patients.models import Patient


def merge(study, status=200, **body):
    return study.admin.post(f"patients/{study.first.id}/merge/", {"patient": str(study.second.id), **body}, status)


def test_a_merge_moves_everything_and_keeps_intervals_true(study):
    study.apply("MRN,Sex,Seen,Onset\nMRN-70022,F,2024-01-20,2020-02-29\nMRN-70011,,,2020-02-29\n", keep=[2, 3, 4])
    study.apply("MRN,Date,Minutes\nMRN-70022,2023-06-20,120\n", date_column=2, keep=[3])
    with study.hospital.scope():
        before = max(study.first.procedures.values_list("changed_at", flat=True))
    heard = []

    def listener(*, kept, gone_id, **signal):
        heard.append((kept.id, gone_id, kept.procedures.count()))

    patients_merged.connect(listener)
    assert merge(study, patient=study.second.pseudonym.lower())["sex"] == "F"
    assert heard == [(study.first.id, study.second.id, 3)]
    study.admin.get(f"patients/{study.second.id}/", 404)
    with study.hospital.scope():
        procedures = list(study.first.procedures.order_by("date"))
        assert patients.find("MRN-70022") == patients.find("MRN-70011") == study.first
    # 14 March 2023, 20 June 2023 and 1 February 2024
    assert [(each.date - procedures[0].date).days for each in procedures] == [0, 98, 324]
    assert all(each.changed_at > before for each in procedures)
    assert dict(study.values(study.first)) == {
        "Sex": "F",
        "Seen": study.shifted(study.first, "2024-01-20"),
        "Onset": study.shifted(study.first, "2020-02-29"),
        "Minutes": 120,
    }
    assert study.apply("MRN,Date,Lesions\nMRN-70022,2023-06-20,30\n", date_column=2)["outcome"]["patients"] == 1


def test_differences_stop_a_merge_until_they_are_accepted(study):
    study.apply("MRN,Sex,LVEF,Redo\nMRN-70011,F,55,yes\nMRN-70022,M,40,yes\n")
    assert "differ in: sex, LVEF." in merge(study, 409)["error"]["message"]
    assert len(study.admin.rows("patients/")) == 3
    merge(study, despite_differences=True)
    assert study.values(study.first) == [("Sex", "F"), ("LVEF", 55), ("Redo", True)]


def test_merges_that_make_no_sense_are_refused(study):
    merge(study, 400, patient=str(study.first.id))
    merge(study, 400, patient="P-NOONE")
    with study.hospital.scope():
        Patient.objects.filter(id=study.second.id).update(simulated=True)
    assert "simulated" in merge(study, 400)["error"]["message"]

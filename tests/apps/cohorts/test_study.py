"""Four simulated patients, from the filter to the report."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pypdfium2
import pytest
import scikit_posthocs
from django.core.files.uploadedfile import SimpleUploadedFile
from scipy import stats

import egmlab
from apps.procedures.models import Map, MappingPoint
from egmlab.clustering import Model
from egmlab.simulation import write_export
from tests.builders import records
from tests.support.downloads import Download
from tests.support.hospital import Hospital

NAME = "=1+1 <b>x</b>"
CLINICAL = "id,recurrence,la_mm,type\nS1,yes,40,long\nS2,yes,44,long\nS3,no,51,short\nS4,no,,short\n"
QUICK = {"restarts": 3, "resamples": 4}


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    return [write_export(tmp_path_factory.mktemp("simulated"), number=number, sites=6) for number in range(1, 5)]


@pytest.fixture(scope="module")
def site(exports, tmp_path_factory):
    """The fifth patient is no simulated one, and has two dead bipoles of five."""
    hospital = Hospital()
    hospital.ids = [hospital.upload(path, patient=f"S{n}")["patients"][0] for n, path in enumerate(exports, 1)]
    signals = records.flutter(1) * [[1], [1], [1], [0], [0]]
    hospital.ids += hospital.upload(records.archive(tmp_path_factory.mktemp("real"), "a", signals=signals))["patients"]
    sent = {"file": SimpleUploadedFile("t.csv", CLINICAL.encode())}
    table = hospital.admin.post("clinical-tables/", sent, format="multipart")
    columns = [{"number": 2}, {"number": 3}, {"number": 4, "type": "category"}]
    hospital.admin.post(f"clinical-tables/{table['id']}/apply/", {"identifier_column": 1, "columns": columns}, 200)
    return hospital


def cohort_of(site, name="Some", **filter):
    return site.admin.post("cohorts/", {"name": name, "filter": filter})["id"]


def clustered(site, cohort, **settings):
    run = site.admin.post("clustering-runs/", {"cohort": cohort, **QUICK, **settings}, 202)
    site.work()
    return site.admin.get(f"clustering-runs/{run['id']}/")


def reported(site, cohort):
    site.admin.post(f"cohorts/{cohort}/report/", status=202)
    site.work()
    return site.admin.get(f"cohorts/{cohort}/report/")


def electrograms(site, patients):
    usable = {"kind": "electrogram", "is_reference": False, "quality": "ok"}
    rows = [row | {"who": id} for id in patients for row in site.admin.rows("segments/", patient=id, **usable)]
    return pd.DataFrame([row["markers"] | {"segment": row["id"], "patient": row["who"]} for row in rows])


@pytest.fixture(scope="module")
def cohort(site):
    cohort = cohort_of(site, NAME, simulated=True)
    groups = [{"name": NAME, "filter": {"clinical": {"column": "recurrence", "equals": "yes"}}}, {}]
    site.admin.post("group-comparisons/", {"cohort": cohort, "groups": groups})
    return cohort


@pytest.fixture(scope="module")
def report(site, cohort):
    return reported(site, cohort)


@pytest.mark.parametrize(
    ("filter", "expected"),
    [
        ({}, [0, 1, 2, 3, 4]),
        ({"clinical": [{"column": "RECURRENCE", "equals": False}]}, [2, 3]),
        ({"clinical": [{"column": "la_mm", "min": 44}, {"column": "type", "equals": ["Long"]}]}, [1]),
        ({"clinical": [{"column": "la_mm"}]}, [0, 1, 2]),
        ({"chamber": "LA"}, [0, 1, 2, 3]),
        ({"chamber": "RV"}, []),
        ({"calibrated": False}, []),
        ({"system": "wfdb", "usable_share_min": 0.6}, [4]),
        ({"system": "wfdb", "usable_share_min": 0.61}, []),
        ({"usable_electrograms_min": 7}, [0, 1, 2, 3]),
    ],
)
def test_a_filter_selects_and_the_live_count_agrees(site, filter, expected):
    members = site.admin.rows(f"cohorts/{cohort_of(site, **filter)}/patients/")
    assert {row["id"] for row in members} == {site.ids[index] for index in expected}
    assert site.member("viewer").post("cohorts/count/", {"filter": filter}, 200)["patient_count"] == len(expected)


def test_the_flow_says_who_was_left_out_by_which_condition(site):
    label_set = site.admin.post("label-sets/", {"preset": "dispersion"})["id"]
    sites = [site.admin.rows("segments/", patient=id, kind="site", is_reference=False)[0]["id"] for id in site.ids[:3]]
    labels = [
        {"segment": id, "label": label}
        for id, label in zip(sites, ["dispersion", "dispersion", "non-dispersion"], strict=True)
    ]
    site.admin.post(f"label-sets/{label_set}/labels/", labels)
    filter = {"labels": {"label_set": label_set, "label": "dispersion"}, "excluded_patients": site.ids[0]}
    cohort = cohort_of(site, **filter, clinical={"column": "la_mm"})
    names = [site.admin.get(f"patients/{id}/")["pseudonym"] for id in site.ids]
    flow = site.admin.get(f"cohorts/{cohort}/flow/")["flow"]
    assert [(step["condition"], step["remaining"], step["pseudonyms"]) for step in flow] == [
        ("", 5, []),
        ("excluded_patients", 4, [names[0]]),
        ("clinical", 2, sorted(names[3:])),
        ("labels", 1, [names[2]]),
    ]
    run = site.admin.post("vavp-clusterings/", {"cohort": cohort_of(site), "label_set": label_set}, 202)
    site.work()
    classes = site.admin.get(f"vavp-clusterings/{run['id']}/")["result"]["classes"]
    assert {each["class"]: each["sites"] for each in classes} == {"dispersion": 2, "non-dispersion": 1}


@pytest.mark.parametrize(
    ("filter", "reason"),
    [
        ({"clinical": [{"column": "lvef"}]}, "recurrence, la_mm, type"),
        ({"clinical": [{"column": "la_mm", "minimum": 3}]}, "column, equals, min, max"),
        ({"clinical": [{"column": "la_mm", "equals": "big"}]}, "of the type number"),
        ({"clinical": [{"column": "type", "min": 1}]}, "no range"),
        ({"clinical": [{"column": "type"}] * 21}, "no more than 20"),
        ({"labels": [{"label_set": "0" * 32}]}, "no such label set"),
        ({"excluded_patients": ["0" * 32]}, "patients of this organization"),
        ({"usable_share_min": "nan"}, "valid number"),
    ],
)
def test_a_wrong_condition_is_refused_with_its_reason(site, filter, reason):
    assert reason in site.admin.post("cohorts/count/", {"filter": filter}, 400)["error"]["message"]


def test_a_chamber_leaves_out_the_same_procedures_other_signals(site):
    with site.scope():
        first = Map.objects.get(procedure__patient=site.ids[0])
        right = Map.objects.create(
            procedure=first.procedure, number=2, chamber="RA", point_count=0, vertex_count=0, triangle_count=0
        )
        first.points.filter(recording=first.points.exclude(recording=None).first().recording).update(map=right)
    counts = [reported(site, cohort_of(site, patients=site.ids[0], chamber=each))["counts"] for each in ("LA", "RA")]
    with site.scope():
        right.points.update(map=first)
        right.delete()
    assert [(each["sites"], each["electrograms"]) for each in counts] == [(5, 50), (1, 10)]


def test_a_report_runs_the_study_and_its_statistics_equal_other_libraries(site, report):
    study = report["clustering"]
    assert (study["k"], report["stale"]) == (study["choice"]["suggested"], False)
    assignments = pd.DataFrame(site.admin.rows(f"clustering-runs/{study['run']}/assignments/"))
    table = electrograms(site, site.ids[:4]).merge(assignments)
    assert len(table) == study["electrograms"] == report["counts"]["usable_electrograms"]
    assert [each["fractionated"] for each in study["clusters"]] == table.groupby("cluster")[
        "fractionated"
    ].sum().tolist()
    shares = pd.crosstab(table["patient"], table["cluster"], normalize="index")
    assert all(row["shares"] == pytest.approx(shares.loc[row["id"]].tolist()) for row in study["by_patient"])
    assert all(
        set(each["typical"]) <= set(table["segment"][table["cluster"] == each["cluster"]]) for each in study["clusters"]
    )

    for by_cluster, by_criterion in zip(
        study["markers_by_cluster"][3:], study["markers_by_criterion"][3:], strict=True
    ):
        name = by_cluster["marker"]
        known = table.dropna(subset=name)
        groups = [own for _, own in known.groupby("cluster")[name]]
        assert [group["median"] for group in by_cluster["groups"]] == pytest.approx([own.median() for own in groups])
        assert by_cluster["kruskal_wallis"]["p"] == pytest.approx(stats.kruskal(*groups).pvalue)
        dunn = scikit_posthocs.posthoc_dunn(known, name, "cluster", "bonferroni")
        assert all(pair["p"] == pytest.approx(dunn.loc[tuple(pair["clusters"])]) for pair in by_cluster["dunn"])
        high, low = known[name][known["fractionated"]], known[name][~known["fractionated"]]
        expected = stats.mannwhitneyu(high, low, method="asymptotic")
        assert by_criterion["mann_whitney"]["p"] == pytest.approx(expected.pvalue)
        assert by_criterion["cliffs_delta"]["value"] == pytest.approx(2 * expected.statistic / len(high) / len(low) - 1)
    assert len(study["markers_by_cluster"]) == 12


def test_the_baseline_is_that_of_the_exports_and_the_clinical_table(report, exports):
    procedures = [egmlab.read(path)[0] for path in exports]
    rows = {row["label"]: row for row in report["baseline"]}
    expected = {
        "Age, years": [each.age_years for each in procedures],
        "Lesions": [len(each.lesions) for each in procedures],
        "RF time, min": [
            (each.rf_applications if len(each.rf_applications) else each.lesions)["duration_ms"].sum() / 60_000
            for each in procedures
        ],
        "la_mm": [40, 44, 51],
    }
    for label, values in expected.items():
        known = [value for value in values if value]
        assert (rows[label]["mean"], rows[label]["sd"]) == pytest.approx((np.mean(known), np.std(known, ddof=1)))
    assert (rows["recurrence: yes"]["count"], rows["type: short"]["share"]) == (2, 0.5)
    assert rows["Procedure time, min"]["mean"] > rows["RF time, min"]["mean"]


def test_two_groups_are_compared_on_one_value_a_patient(site, cohort, report):
    [compared] = report["comparisons"]
    assert site.admin.get(f"group-comparisons/{compared['id']}/")["result"] == compared
    medians = electrograms(site, site.ids[:4]).groupby("patient")["sampen"].median()[site.ids[:4]].to_numpy()
    [sampen] = [each for each in compared["measures"] if each["measure"] == "sampen"]
    assert sampen["difference"]["value"] == pytest.approx(np.median(medians[:2, None] - medians[2:]))
    assert sampen["p"] == pytest.approx(stats.mannwhitneyu(medians[:2], medians[2:], method="exact").pvalue)
    overlapping = [{"filter": {"simulated": True}}, {"filter": {"patients": site.ids[:1]}}]
    assert (
        "overlap"
        in site.admin.post("group-comparisons/", {"cohort": cohort, "groups": overlapping}, 400)["error"]["message"]
    )


def test_the_whole_report_is_a_pdf_and_a_workbook_in_which_the_name_stays_text(site, report):
    route = f"{site.admin.base}reports/{report['id']}/"
    document = pypdfium2.PdfDocument(site.admin.api.get(route, {"format": "pdf"}).content)
    pages = [" ".join(page.get_textpage().get_text_range().split()) for page in document]
    assert NAME in pages[0]
    assert all("Simulated data" in page and "not a medical device" in page for page in pages)
    titles = [block["title"] for section in report["sections"] for block in section["blocks"] if "title" in block]
    assert all(title in " ".join(pages) for title in titles)
    assert {"Decision boundaries", "Typical electrograms", "Hellinger clustering of VAVp histograms"} <= set(titles)

    book = openpyxl.load_workbook(io.BytesIO(site.admin.api.get(route, {"format": "xlsx"}).content))
    assert (book["About"]["B2"].value, book["About"]["B2"].data_type) == (NAME, "s")
    [sheet] = [sheet for sheet in book if sheet.title.endswith(" Clusters")]
    assert [cell.value for cell in sheet["C"][1:]] == [each["share"] for each in report["clustering"]["clusters"]]
    assert "<b>x" not in site.admin.page(f"cohorts/cohort/{report['cohort']}/")


def test_the_user_overrules_k_and_the_next_report_follows(site):
    cohort = cohort_of(site, patients=site.ids[:2])
    clustered(site, cohort, k=7)
    first = reported(site, cohort)
    assert (first["clustering"]["k"], len(site.admin.rows("clustering-runs/", cohort=cohort))) == (7, 1)
    assert "7 clusters by k-means (k-means++, best of 3 starts, seed 0)" in first["methods_text"]
    clustered(site, cohort, k=2, features=["sampen", "oi"], method="gaussian_mixture")
    assert site.admin.get(f"cohorts/{cohort}/report/") == first | {"stale": True}
    site.admin.patch(f"cohorts/{cohort}/", {"filter": {"patients": site.ids[:3]}})
    study = reported(site, cohort)["clustering"]
    assert (study["patients"], study["settings"]["method"], study["k"]) == (3, "gaussian_mixture", 2)


@pytest.mark.parametrize("settings", [{"k": 3}, {"method": "hdbscan", "features": ["sci_ms"], "min_share": 0.1}])
def test_a_kept_clustering_outlives_its_cohort_and_is_applied_to_new_patients(site, settings):
    old = cohort_of(site, patients=site.ids[:3])
    kept = site.admin.post("kept-clusterings/", {"run": clustered(site, old, **settings)["id"], "name": NAME})
    site.admin.delete(f"cohorts/{old}/")
    new, table = cohort_of(site, patients=site.ids[3]), electrograms(site, site.ids[3:4])
    expected = Model.from_dict(kept["model"]).predict(table) + 1
    run = clustered(site, new, kept=kept["id"])
    assigned = {row["segment"]: row["cluster"] for row in site.admin.rows(f"clustering-runs/{run['id']}/assignments/")}
    assert assigned == dict(zip(table["segment"], expected, strict=True))
    [shown] = site.admin.get(f"patients/{site.ids[3]}/results/")["kept_clusterings"]
    assert [shown["noise"], *shown["counts"]] == np.bincount(
        expected, minlength=len(kept["model"]["centres"]) + 1
    ).tolist()
    assert "had found earlier" in reported(site, new)["methods_text"]
    site.admin.delete(f"kept-clusterings/{kept['id']}/")


@pytest.mark.parametrize("filter", [{"chamber": "RV"}, {"system": "wfdb"}])
def test_a_cohort_with_too_little_data_still_gets_its_report(site, filter):
    cohort = cohort_of(site, **filter)
    assert "cannot be clustered" in clustered(site, cohort)["error"]
    lines = {section["name"]: section["empty"] for section in reported(site, cohort)["sections"]}
    assert "Too few" in lines["clustering"]


def test_a_saturated_point_enters_no_statistic(hospital, exports, tmp_path):
    [patient] = hospital.upload(exports[0])["patients"]
    before = hospital.admin.get(f"patients/{patient}/results/")
    with hospital.scope():
        sound = MappingPoint.objects.filter(
            segment__markers__quality="ok", segment__site__site_markers__dispersed=False
        )
        point = sound.first()
        site = point.segment.site_id
        MappingPoint.objects.filter(id=point.id).update(saturated=True, bipolar_mv=196.605)
    cohort = cohort_of(hospital)
    report = reported(hospital, cohort)
    assert report["quality"]["saturated"] == before["quality"]["saturated"] + 1
    assert report["clustering"]["electrograms"] == report["markers"]["icl"]["n"] == before["markers"]["icl"]["n"] - 1
    assert report["vavp"]["sites"] == report["dispersion"]["vavp_kurtosis"]["n"] == before["dispersion"]["judged"] - 1

    exported = Download(hospital, tmp_path, "markers", "parquet")
    for table, id in (("electrograms", point.segment_id), ("sites", site)):
        assert [row["segment"] for row in exported.rows(table) if row["saturated"]] == [str(id)]


def test_a_merged_patient_stays_chosen_and_an_erased_one_takes_their_analyses_along(hospital, tmp_path):
    kept, gone = hospital.upload(records.archive(tmp_path, "a", "b"))["patients"]
    cohort, name = cohort_of(hospital, patients=gone), hospital.admin.get(f"patients/{gone}/")["pseudonym"]
    assert clustered(hospital, cohort, k=2, features=["sampen"])["status"] == "done"
    hospital.admin.post(f"patients/{kept}/merge/", {"patient": name}, 200)
    assert hospital.admin.get(f"cohorts/{cohort}/")["filter"] == {"patients": [kept]}
    hospital.admin.delete(f"patients/{kept}/")
    assert hospital.admin.rows("clustering-runs/") == []

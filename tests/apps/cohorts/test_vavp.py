import numpy as np
import pytest
from scipy.cluster import hierarchy

from tests.builders import records


@pytest.fixture
def cohort(hospital, tmp_path):
    """Six sites that fire together, of which two are three times as loud, and two that fire in turn."""
    in_turn = np.array([np.roll(bipole, 48 * place) for place, bipole in enumerate(records.flutter(4))])
    signals = {"a": records.flutter(1), "b": records.flutter(2), "loud": 3 * records.flutter(3), "in_turn": in_turn}
    files = [file for name, values in signals.items() for file in records.write(tmp_path, name, signals=values)]
    hospital.upload(records.pack(tmp_path / "all.zip", files))
    return hospital.admin.post("cohorts/", {"name": "All"})["id"]


def finished(hospital, **body):
    run = hospital.admin.post("vavp-clusterings/", body, 202)
    hospital.work()
    return hospital.admin.get(f"vavp-clusterings/{run['id']}/")


def test_each_class_is_clustered_as_scipy_clusters_the_histograms_of_its_signals(hospital, cohort):
    run = finished(hospital, cohort=cohort, clusters={"not_dispersed": 2})
    dispersed, others = run["result"]["classes"]
    assert (dispersed["class"], dispersed["sites"], dispersed["patients"]) == ("dispersed", 2, 1)
    assert [(cluster["count"], cluster["patients"]) for cluster in others["clusters"]] == [(4, 2), (2, 1)]

    edges = np.array(run["result"]["edges_mv"])
    rows = hospital.admin.rows(f"vavp-clusterings/{run['id']}/assignments/")
    rows = [row for row in rows if row["site_class"] == "not_dispersed"]
    shares = []
    for row in rows:
        channels = hospital.admin.get(f"segments/{row['segment']}/signal/")["channels"]
        vavp = np.abs([channel["samples"] for channel in channels]).max(axis=0).astype(np.float32)
        shares.append(np.histogram(np.minimum(vavp, edges[-1]), edges)[0] / len(vavp))
    heights = hierarchy.linkage(np.sqrt(np.array(shares) / 2), "average")[:, 2]
    assert [link[1] for link in others["dendrogram"]["y"]] == pytest.approx(heights, abs=1e-6)
    assert others["clusters"][0]["mean_histogram"] == pytest.approx(np.mean(shares[:4], axis=0), abs=1e-9)
    assert sorted(others["dendrogram"]["leaf_clusters"]) == [row["cluster"] for row in rows] == [1, 1, 1, 1, 2, 2]


def test_a_class_without_sites_is_empty(hospital, record):
    hospital.upload(record)
    run = finished(hospital, cohort=hospital.admin.post("cohorts/", {"name": "Flutter"})["id"])
    assert [(each["sites"], len(each["clusters"])) for each in run["result"]["classes"]] == [(0, 0), (2, 2)]


def test_an_empty_cohort_and_an_unknown_class_are_refused(hospital):
    cohort = hospital.admin.post("cohorts/", {"name": "Nobody"})["id"]
    assert "no site" in finished(hospital, cohort=cohort)["error"]
    refusal = hospital.admin.post("vavp-clusterings/", {"cohort": cohort, "clusters": {"std": 3}}, 400)
    assert "dispersed, not_dispersed" in refusal["error"]["fields"]["clusters"][0]

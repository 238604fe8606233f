"""The job that clusters a cohort's VAVp histograms by Hellinger distance, class by class."""

import uuid
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from apps.analysis import results
from apps.analysis.models import SiteMarkers
from apps.cohorts.analyses import Kind, Progress
from apps.cohorts.models import VavpAssignment, VavpClustering
from apps.cohorts.selection import Selection, digest, select
from apps.common.errors import Refused
from apps.jobs.runs import Run
from apps.labels import consensus
from egmlab.analysis import vavp_study
from egmlab.clustering import hellinger
from egmlab.dispersion.vavp import Histogram

_DETECTED = {"dispersed": 6, "not_dispersed": 10}  # with the paper's numbers of clusters
_READ_AT_ONCE = 1000


def default_clusters(stored: VavpClustering) -> dict[str, int]:
    return dict.fromkeys(stored.label_set.class_names, 6) if stored.label_set else _DETECTED


def _state(stored: VavpClustering, selection: Selection) -> str:
    labels = consensus.table(stored.label_set, selection.segments).to_csv() if stored.label_set else ""
    return digest(selection.state(), labels)


def _compute(run: Run, stored: VavpClustering, report: Progress) -> pd.DataFrame:
    with run.transaction():
        selection = select(stored.cohort.filter)
        measured = selection.segments.filter(is_reference=False, site_markers__isnull=False)
        sites = results.sites(results.unsaturated(measured), vavp_study.SITE_COLUMNS | {"dispersed": "boolean"})
        simulated = selection.procedures.filter(simulated=True).exists()
        wanted = {name: stored.clusters.get(name, count) for name, count in default_clusters(stored).items()}
        if stored.label_set:
            labels = consensus.table(stored.label_set, measured)
            sites["class"] = sites["id"].map(labels.set_index("segment")["label"])
            simulated |= bool(labels["simulated"].any())
        else:
            sites["class"] = sites["dispersed"].map(dict(zip((True, False), _DETECTED, strict=True)))
    sites = sites[sites["class"].notna()]
    if sites.empty:
        which = "has a label in this set" if stored.label_set else "could be judged for dispersion"
        raise Refused(f"This cohort has no site that {which}.")
    edges = hellinger.common_edges(_histograms(run, list(sites["id"])), bins=stored.bins)
    classes, assignments = [], []
    for name, clusters in wanted.items():
        members = sites[sites["class"] == name]
        ids = list(vavp_study.to_cluster(members)["id"])
        shares = np.empty((len(ids), stored.bins))
        for row, histogram in enumerate(_histograms(run, ids)):
            shares[row] = histogram.shares(edges)
        described, numbers = vavp_study.describe_class(members, shares, clusters)
        classes.append({"class": name, **described})
        assignments.append(pd.DataFrame({"segment_id": ids, "site_class": name, "cluster": numbers})[numbers > 0])
        report(len(classes) / len(wanted))
    stored.result = {
        "sites": len(sites),
        "label_set": stored.label_set and stored.label_set.name,
        "simulated": simulated,
        "uncalibrated": int((~sites["calibrated"]).sum()),
        "edges_mv": edges.tolist(),
        "classes": classes,
    }
    return pd.concat(assignments)


STUDY = Kind("cluster_vavp", VavpClustering, VavpAssignment, _compute, _state)


def cluster(run: Run, analysis: str) -> None:
    STUDY.do(run, analysis)


def _histograms(run: Run, sites: Sequence[str]) -> Iterator[Histogram]:
    """In the order of `sites`, a few at a time. That of a site which has gone meanwhile is empty."""
    nothing = Histogram(np.empty(0, np.float32), np.empty(0, np.uint32))
    for first in range(0, len(sites), _READ_AT_ONCE):
        ids = [uuid.UUID(id) for id in sites[first : first + _READ_AT_ONCE]]
        with run.transaction():
            stored = dict(SiteMarkers.objects.filter(current_for__in=ids).values_list("current_for", "vavp_histogram"))
        yield from (Histogram.from_bytes(stored[id]) if id in stored else nothing for id in ids)

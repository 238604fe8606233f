"""The job that clusters a cohort's VAVp histograms by Hellinger distance, class by class."""

import uuid
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from apps.analysis import results
from apps.analysis.models import SiteMarkers
from apps.cohorts.models import VavpAssignment, VavpClustering
from apps.cohorts.selection import select
from apps.common.database import insert_frame
from apps.common.errors import Refused
from apps.jobs.runs import Run
from egmlab.analysis import vavp_study
from egmlab.clustering import hellinger
from egmlab.dispersion.vavp import Histogram

DETECTED = {"dispersed": 6, "not_dispersed": 10}  # with the paper's numbers of clusters
_READ_AT_ONCE = 1000


def cluster(run: Run, analysis: str) -> None:
    with run.transaction():
        stored = VavpClustering.objects.filter(id=analysis, result__isnull=True).first()
        if stored is None:
            return
        selection = select(stored.cohort.filter)
        state = selection.state()
        judged = selection.segments.filter(is_reference=False, site_markers__dispersed__isnull=False)
        sites = results.sites(judged, vavp_study.SITE_COLUMNS | {"dispersed": "bool"})
        simulated = selection.procedures.filter(simulated=True).exists()
    if sites.empty:
        raise Refused("This cohort has no site that could be judged for dispersion.")
    sites["class"] = np.where(sites["dispersed"], *DETECTED)
    edges = hellinger.common_edges(_histograms(run, list(sites["id"])), bins=stored.bins)
    classes, assignments = [], []
    for name, clusters in (DETECTED | stored.clusters).items():
        members = sites[sites["class"] == name]
        ids = list(vavp_study.to_cluster(members)["id"])
        shares = np.empty((len(ids), stored.bins))
        for row, histogram in enumerate(_histograms(run, ids)):
            shares[row] = histogram.shares(edges)
        described, labels = vavp_study.describe_class(members, shares, clusters)
        classes.append({"class": name, **described})
        assignments.append(pd.DataFrame({"segment_id": ids, "site_class": name, "cluster": labels})[labels > 0])
        run.report(len(classes) / len(DETECTED))
    result = {
        "sites": len(sites),
        "simulated": simulated,
        "uncalibrated": int((~sites["calibrated"]).sum()),
        "edges_mv": edges.tolist(),
        "classes": classes,
    }
    with run.transaction():
        if VavpClustering.objects.filter(id=analysis).update(result=result, state=state):
            rows = pd.concat(assignments).assign(organization_id=stored.organization_id, run_id=stored.id)
            insert_frame(VavpAssignment, rows.assign(id=[uuid.uuid4() for _ in range(len(rows))]))


def _histograms(run: Run, sites: Sequence[str]) -> Iterator[Histogram]:
    """In the order of `sites`, a few at a time. That of a site which has gone meanwhile is empty."""
    nothing = Histogram(np.empty(0, np.float32), np.empty(0, np.uint32))
    for first in range(0, len(sites), _READ_AT_ONCE):
        ids = [uuid.UUID(id) for id in sites[first : first + _READ_AT_ONCE]]
        with run.transaction():
            stored = dict(SiteMarkers.objects.filter(current_for__in=ids).values_list("current_for", "vavp_histogram"))
        yield from (Histogram.from_bytes(stored[id]) if id in stored else nothing for id in ids)

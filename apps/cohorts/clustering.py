"""The job that clusters a cohort's usable electrograms afresh."""

import uuid
from typing import Any

import numpy as np
import pandas as pd

import egmlab
from apps.analysis import results
from apps.analysis.models import Method
from apps.cohorts.models import Assignment, ClusteringRun
from apps.cohorts.selection import select
from apps.common.database import insert_frame
from apps.common.errors import Refused
from apps.jobs.runs import Run
from apps.procedures.models import Segment
from egmlab.clustering import CLASS_NAMES, Clusters, kmeans

_FEATURES = ("icl", "aci_ms", "sci_ms")
_COLUMNS = {"id": "str", "calibrated": "bool", "method": "category", **dict.fromkeys(_FEATURES, "float64")}


def cluster(run: Run, clustering: str) -> None:
    with run.transaction():
        stored = ClusteringRun.objects.filter(id=clustering, result__isnull=True).first()
        if stored is None:
            return
        selection = select(stored.cohort.filter)
        usable = Segment.objects.filter(procedure__in=selection.procedures, is_reference=False, markers__quality="ok")
        table = results.electrograms(usable, _COLUMNS)
        methods = Method.objects.filter(id__in=list(table["method"].cat.categories))
        about = {
            "simulated": selection.procedures.filter(simulated=True).exists(),
            "egmlab_version": egmlab.__version__,
            "methods": [{"id": str(method.id), **method.description} for method in methods],
        }
    run.report(0.2)
    try:
        fit = kmeans(*(table[name] for name in _FEATURES), k=stored.k, restarts=stored.restarts, seed=stored.seed)
    except ValueError as error:
        raise Refused(f"This cohort has too few usable electrograms. {error}") from None
    with run.transaction():
        if ClusteringRun.objects.filter(id=clustering).update(result=_described(fit, table) | about):
            ids = [uuid.uuid4() for _ in range(len(table))]
            rows = pd.DataFrame({"id": ids, "segment_id": table["id"], "cluster": fit.labels + 1})
            insert_frame(Assignment, rows.assign(organization_id=stored.organization_id, run_id=stored.id))


def _described(fit: Clusters, table: pd.DataFrame) -> dict[str, Any]:
    counts = np.bincount(fit.labels, minlength=len(fit.centres)).tolist()
    return {
        "electrograms": len(table),
        "uncalibrated": int((~table["calibrated"]).sum()),
        "no_interval": int(fit.no_interval.sum()),
        "inertia": fit.inertia,
        "scale_min": dict(zip(_FEATURES, fit.scale_min.tolist(), strict=True)),
        "scale_max": dict(zip(_FEATURES, fit.scale_max.tolist(), strict=True)),
        "clusters": [
            {
                "cluster": index + 1,
                "count": counts[index],
                "share": counts[index] / len(table),
                "centre": dict(zip(_FEATURES, fit.centres[index].tolist(), strict=True)),
                "published_class": matched,
                "published_name": CLASS_NAMES[matched],
            }
            for index, matched in enumerate(fit.matched.tolist())
        ],
    }

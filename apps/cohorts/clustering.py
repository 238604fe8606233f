"""The clustering study of a cohort's usable electrograms."""

from typing import Any

import numpy as np
import pandas as pd

import egmlab
from apps.analysis import results
from apps.analysis.models import Method
from apps.cohorts.analyses import Kind, Progress, pseudonyms
from apps.cohorts.models import Assignment, ClusteringRun
from apps.cohorts.selection import select
from apps.common.errors import Refused
from apps.jobs.runs import Run
from apps.procedures.files import Signals
from apps.procedures.models import Segment
from egmlab.analysis import study
from egmlab.analysis.content import plain
from egmlab.clustering import NOT_MEASURED, Model

_TRACE_SAMPLES = 6000


def _compute(run: Run, stored: ClusteringRun, report: Progress) -> pd.DataFrame:
    with run.transaction():
        selection = select(stored.cohort.filter)
        table = results.electrograms(results.usable(selection.segments), study.COLUMNS | {"method": "category"})
        methods = Method.objects.filter(id__in=list(table["method"].cat.categories))
        patients, kept = pseudonyms(table), stored.kept
        about = {
            "simulated": selection.procedures.filter(simulated=True).exists(),
            "kept": kept and {"id": str(kept.id), "name": kept.name, **kept.fitted_on},
            "egmlab_version": egmlab.__version__,
            "methods": [{"id": str(method.id), **method.description} for method in methods],
        }
    settings = study.Settings(**{name: getattr(stored, name) for name in stored.SETTINGS if name != "kept"})
    try:
        model, choice = (Model.from_dict(kept.model), None) if kept else study.fitted(table, settings, report)
        if not (assigned := (labels := model.predict(table)) != NOT_MEASURED).any():
            raise ValueError("No electrogram has a value for every feature.")
    except ValueError as error:
        raise Refused(f"This cohort's {len(table):,} usable electrograms cannot be clustered. {error}") from None
    result = study.described(table, patients, model, settings, fitted_here=kept is None, report=report)
    with run.transaction():
        for cluster in result["clusters"]:
            segments = Segment.objects.filter(id__in=cluster["typical"]).select_related(
                "recording", "procedure__patient"
            )
            cluster["typical"] = [_trace(segment) for segment in segments]
    stored.result, stored.fitted = plain(result | about | {"choice": choice}), model.to_dict()
    return pd.DataFrame({"segment_id": table["id"], "cluster": labels + 1})[assigned]


def _trace(segment: Segment) -> dict[str, Any]:
    with Signals(segment.procedure).reading() as reading:
        stop = min(segment.stop_sample, segment.start_sample + _TRACE_SAMPLES)
        samples = reading.load(segment.recording).read(segment.start_sample, stop)[segment.rows[0]]
    return {
        "segment": str(segment.id),
        "pseudonym": segment.procedure.patient.pseudonym,
        "calibrated": segment.calibrated,
        "fs_hz": segment.recording.fs_hz,
        "samples_mv": np.round(samples, 4),
    }


STUDY = Kind("cluster", ClusteringRun, Assignment, _compute)


def cluster(run: Run, clustering: str) -> None:
    STUDY.do(run, clustering)

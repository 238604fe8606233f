"""A patient's electrograms in each clustering that the organization has kept."""

import numpy as np

from apps.analysis import results
from apps.cohorts.models import KeptClustering
from apps.reports.subject import Subject
from egmlab.analysis import study
from egmlab.analysis.content import Column, Section, Table
from egmlab.analysis.formatting import counted
from egmlab.clustering import NOT_MEASURED, Model

ORDER = 42


def build(subject: Subject) -> Section | None:
    kept = list(KeptClustering.objects.all()) if subject.patient else []
    if not kept:
        return None
    table = results.electrograms(results.usable(subject.segments), study.COLUMNS)
    tables, data = [], []
    for each in kept:
        model = Model.from_dict(each.model)
        labels = model.predict(table)
        noise, *counts = np.bincount(labels[labels != NOT_MEASURED] + 1, minlength=len(model.centres) + 1).tolist()
        if total := noise + sum(counts):
            keys = study.cluster_keys(model.matched or [None] * len(counts))
            rows = [[name, count / total, count] for (name, _), count in zip(keys, counts, strict=True)]
            rows += [["No cluster", noise / total, noise]] * bool(noise)
            whom = counted(
                each.fitted_on["patients"], "simulated patient" if each.fitted_on["simulated"] else "patient"
            )
            columns = [Column("Cluster", "text"), Column("Share", "bar"), Column("Electrograms")]
            tables.append(Table(each.name, columns, rows, note=f"Fitted on {whom}.", colours=[hue for _, hue in keys]))
            data.append({"id": str(each.id), "name": each.name, "counts": counts, "noise": noise})
    return Section("Kept clusterings", tables, empty="No usable electrogram has their features.", data=data)

from typing import Any

from apps.audit import services as audit
from apps.cohorts import vavp
from apps.cohorts.models import ClusteringRun, Cohort, VavpClustering
from apps.common.errors import Refused
from apps.jobs import services as jobs
from apps.patients.models import Patient


def create(name: str, filter: dict[str, Any] | None = None) -> Cohort:
    cohort = Cohort.objects.create(name=name, filter=_checked(filter or {}))
    audit.record("cohort.created", cohort)
    return cohort


def change(cohort: Cohort, **changes: Any) -> Cohort:
    cohort.name = changes.get("name", cohort.name)
    if "filter" in changes:
        cohort.filter = _checked(changes["filter"] or {})
    cohort.save()
    audit.record("cohort.changed", cohort, fields=sorted(changes))
    return cohort


def delete(cohort: Cohort) -> None:
    """With its reports and clusterings. Its patients stay."""
    audit.record("cohort.deleted", cohort)
    cohort.delete()


def start_clustering(cohort: Cohort, **settings: int) -> ClusteringRun:
    run = ClusteringRun(cohort=cohort, **settings)
    run.job = jobs.start("cluster", clustering=str(run.id))
    run.save(force_insert=True)
    audit.record("clustering.started", run)
    return run


def start_vavp_clustering(cohort: Cohort, **settings: Any) -> VavpClustering:
    run = VavpClustering(cohort=cohort, **settings)
    if set(run.clusters) - set(vavp.DETECTED):
        raise Refused(f"The classes are: {', '.join(vavp.DETECTED)}.", field="clusters")
    run.job = jobs.start("cluster_vavp", analysis=str(run.id))
    run.save(force_insert=True)
    audit.record("vavp_clustering.started", run)
    return run


def _checked(filter: dict[str, Any]) -> dict[str, Any]:
    if "patients" in filter:
        ids = sorted({str(id) for id in filter["patients"]})
        if Patient.objects.filter(id__in=ids).count() != len(ids):
            raise Refused("Not all of these are patients of this organization.", field="filter.patients")
        return filter | {"patients": ids}
    return filter

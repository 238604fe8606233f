from typing import Any

from apps.analysis.results import summarize
from apps.audit import services as audit
from apps.cohorts import comparing, vavp
from apps.cohorts.models import ClusteringRun, Cohort, GroupComparison, KeptClustering, VavpClustering
from apps.cohorts.selection import select
from apps.common.errors import Conflict, Refused
from apps.jobs import services as jobs
from apps.procedures.models import Segment


def create(name: str, filter: dict[str, Any] | None = None) -> Cohort:
    cohort = Cohort.objects.create(name=name, filter=filter or {})
    audit.record("cohort.created", cohort)
    return cohort


def change(cohort: Cohort, **changes: Any) -> Cohort:
    cohort.name = changes.get("name", cohort.name)
    if "filter" in changes:
        cohort.filter = changes["filter"] or {}
    cohort.save()
    audit.record("cohort.changed", cohort, fields=sorted(changes))
    return cohort


def delete(cohort: Cohort) -> None:
    """With its reports and clusterings. Its patients stay."""
    audit.record("cohort.deleted", cohort)
    cohort.delete()


def start_clustering(cohort: Cohort, **settings: Any) -> ClusteringRun:
    run = ClusteringRun(cohort=cohort, **settings)
    if run.kept:
        run.method, run.features = run.kept.model["method"], run.kept.model["features"]
    if run.kept or run.method == "hdbscan":
        run.k = None
    run.job = jobs.start("cluster", clustering=str(run.id))
    run.save(force_insert=True)
    audit.record("clustering.started", run)
    return run


def keep_clustering(run: ClusteringRun, name: str) -> KeptClustering:
    if run.result is None:
        raise Conflict("This clustering has not finished.", field="run")
    source = run.result["kept"] or run.result
    fitted_on = {key: source[key] for key in ("electrograms", "patients", "uncalibrated", "simulated", "methods")}
    kept = KeptClustering.objects.create(name=name, model=run.fitted, fitted_on=fitted_on)
    audit.record("clustering.kept", kept, run=str(run.id))
    return kept


def delete_kept(kept: KeptClustering) -> None:
    audit.record("kept_clustering.deleted", kept)
    kept.delete()


def start_vavp_clustering(cohort: Cohort, **settings: Any) -> VavpClustering:
    run = VavpClustering(cohort=cohort, **settings)
    if run.label_set and run.label_set.kind != Segment.Kind.SITE:
        raise Refused("VAVp is a site's, and this set labels other segments.", field="label_set")
    if set(run.clusters) - set(classes := vavp.default_clusters(run)):
        raise Refused(f"The classes are: {', '.join(classes)}.", field="clusters")
    run.job = jobs.start("cluster_vavp", analysis=str(run.id))
    run.save(force_insert=True)
    audit.record("vavp_clustering.started", run)
    return run


def compare(cohort: Cohort, groups: list[dict[str, Any]]) -> GroupComparison:
    first, second = comparing.members(groups, select(cohort.filter))
    if both := first & second:
        raise Refused(f"The groups must not overlap, but {len(both)} of the patients are in both.", field="groups")
    comparison = GroupComparison.objects.create(cohort=cohort, groups=groups)
    audit.record("group_comparison.created", comparison)
    return comparison


def compared(comparison: GroupComparison) -> dict[str, Any]:
    selection = select(comparison.cohort.filter)
    summary = summarize(selection.patients, selection.procedures, selection.maps, selection.segments)
    return comparing.result(comparison, selection, summary)


def delete_comparison(comparison: GroupComparison) -> None:
    audit.record("group_comparison.deleted", comparison)
    comparison.delete()

"""What becomes of cohorts when a patient is merged or erased."""

from typing import Any
from uuid import UUID

from apps.cohorts.models import ClusteringRun, Cohort, GroupComparison, VavpClustering
from apps.patients.models import Patient


def follow_merge(*, kept: Patient, gone_id: UUID, **signal: Any) -> None:
    """A person who was chosen or excluded by hand stays so under their remaining pseudonym."""

    def followed(filter: dict[str, Any]) -> dict[str, Any]:
        lists = filter.keys() & {"patients", "excluded_patients"}
        return filter | {
            name: sorted({str(kept.id) if id == str(gone_id) else id for id in filter[name]}) for name in lists
        }

    for cohort in Cohort.objects.filter(filter__icontains=str(gone_id)):
        cohort.filter = followed(cohort.filter)
        cohort.save()
    for comparison in GroupComparison.objects.filter(groups__icontains=str(gone_id)):
        comparison.groups = [group | {"filter": followed(group.get("filter", {}))} for group in comparison.groups]
        comparison.save()


def delete_analyses(*, patient: Patient, **signal: Any) -> None:
    """Their results hold the patient's shares, points and traces."""
    for model in (ClusteringRun, VavpClustering):
        theirs = model.objects.filter(assignments__segment__procedure__patient=patient).values_list("id", flat=True)
        model.objects.filter(id__in=theirs).only("id").delete()

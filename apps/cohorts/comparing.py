"""Two groups of a cohort's patients, side by side."""

from collections.abc import Mapping
from typing import Any

from apps.cohorts.models import GroupComparison
from apps.cohorts.selection import Selection, described, select
from egmlab.analysis import comparison


def members(groups: list[dict[str, Any]], selection: Selection) -> list[set[str]]:
    """The ids of each group's patients. A second group without a filter is everyone else."""
    everyone, first, second = (
        {str(id) for id in each.patients.values_list("id", flat=True)}
        for each in (selection, *(select(group.get("filter", {})) for group in groups))
    )
    return [everyone & first, everyone & second if groups[1].get("filter") else everyone - first]


def names(groups: list[dict[str, Any]]) -> list[str]:
    return [
        group.get("name") or (described(group["filter"]) if group.get("filter") else "The others") for group in groups
    ]


def result(stored: GroupComparison, selection: Selection, summary: Mapping[str, Any]) -> dict[str, Any]:
    """`summary` is that of the cohort's `selection`."""
    first, second = members(stored.groups, selection)
    groups = [[row for row in summary["by_patient"] if row["id"] in ids] for ids in (first - second, second - first)]
    return {
        "id": str(stored.id),
        "simulated": summary["simulated"],
        "left_out": len(summary["by_patient"]) - sum(map(len, groups)),
        **comparison.compare(names(stored.groups), groups),
    }

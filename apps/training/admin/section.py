"""What the section's pages share."""

from collections.abc import Callable
from typing import Any

from django.db.models import Count
from django.http import HttpRequest
from django.template.response import TemplateResponse
from django.urls import reverse

from apps.cohorts.models import Cohort
from apps.labels import ledger
from apps.labels.models import LabelSet
from apps.organizations.scoped_admin import ScopedAdmin, column
from apps.patients.models import Patient
from apps.procedures.models import Segment
from apps.training import plots
from apps.training.models import METRICS, Dataset, Evaluated
from apps.training.templatetags.training import estimate
from egmlab import learning

_TABS = {
    "Models": "modelversion_changelist",
    "Train": "trainingrun_new",
    "Runs": "trainingrun_changelist",
    "Comparisons": "comparison_changelist",
    "Datasets": "dataset_changelist",
    "Retraining": "schedule_changelist",
}
_ERRORS_AS_TRACES = 4
SCHEMES = {
    "by-patient": "Folds of patients",
    "leave-one-patient-out": "Each patient left out in turn",
    "held-out": "Patients held out",
}


class SectionAdmin(ScopedAdmin):
    tab = ""
    list_before_template = "training/above_list.html"

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> TemplateResponse:
        response = super().changelist_view(request)
        if context := getattr(response, "context_data", None):
            context["tabs"] = _tabs(self.tab)
        return response

    def render(self, request: HttpRequest, template: str, title: str, context: dict[str, Any]) -> TemplateResponse:
        shared = {"tabs": _tabs(context.get("tab", self.tab)), "metric_names": METRICS}
        return super().render(request, template, title, shared | context)


def _tabs(current: str) -> list[tuple[str, str, bool]]:
    return [(title, reverse(f"admin:training_{name}"), title == current) for title, name in _TABS.items()]


def metric_columns(figures: Callable[[Any], Any]) -> list[Any]:
    def metric(name: str) -> Any:
        return column(METRICS[name], lambda row: estimate(figures(row), name))

    return [metric("f1"), metric("auc")]


def choices() -> dict[str, Any]:
    """For the forms that start from labels."""
    voting = ledger.standing().filter(source__votes=True).values_list("source__label_set").order_by()
    counts = dict(voting.annotate(Count("segment", distinct=True)))
    return {
        "label_sets": [(each, counts.get(each.id, 0)) for each in LabelSet.objects.all()],
        "cohorts": Cohort.objects.all(),
        "recipes": [recipe.describe() for recipe in learning.recipes()],
    }


def evaluation_context(evaluated: Evaluated, dataset: Dataset) -> dict[str, Any]:
    """What `training/evaluation.html` shows."""
    found = evaluated.evaluation
    if found is None:
        return {}
    keys = dict(dataset.members.values_list("key", "patient"))
    known = Patient.objects.in_bulk(keys.values())
    patients = {str(key): known[id] for key, id in keys.items()}
    segments = {str(id): each for id, each in Segment.objects.in_bulk([e["id"] for e in found["worst"]]).items()}
    errors = [
        each | {"segment": segments[each["id"]], "patient": patients.get(each["patient"])}
        for each in found["worst"]
        if each["id"] in segments
    ]
    colours = {name: each["colour"] for name, each in zip(dataset.class_names, dataset.label_set.classes, strict=False)}
    return {
        "evaluation": found,
        "plots": plots.of_evaluation(found, colours),
        "by_patient": [(patients.get(each["patient"]), each) for each in found["patients"]],
        "worst": errors[:_ERRORS_AS_TRACES],
        "other_errors": errors[_ERRORS_AS_TRACES:],
    }

from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, reverse

from apps.common.templatetags.display import badge, link, moment, named
from apps.jobs.models import UNFINISHED
from apps.organizations.scoped_admin import column
from apps.organizations.site import site
from apps.training import plots
from apps.training.admin import section
from apps.training.admin.section import SectionAdmin
from apps.training.models import METRICS, Comparison, Dataset, Fold, TrainingRun
from egmlab import learning
from egmlab.analysis.formatting import figure

_STATUS = column("Status", lambda row: badge(row.job.status), "job__status")
_STARTED = column("Started", lambda row: moment(row.created_at), "created_at")


def usable_datasets() -> QuerySet[Dataset]:
    return Dataset.objects.filter(~Q(file="") | Q(job__status__in=UNFINISHED), unusable="").select_related("label_set")


@admin.register(Dataset, site=site)
class DatasetAdmin(SectionAdmin):
    tab = "Datasets"
    page_template = "training/dataset.html"
    empty_text = "A dataset is a frozen copy of labelled signals. One is made each time you train from a label set."
    list_display = [
        column("Dataset", named, "name"),
        column("Label set", lambda dataset: str(dataset.label_set)),
        column("Patients", lambda dataset: dataset.facts.get("patients")),
        column("Segments", lambda dataset: figure(dataset.facts.get("segments"))),
        column("Status", lambda dataset: badge("unusable" if dataset.unusable else dataset.job.status)),
        column("Frozen", lambda dataset: moment(dataset.created_at), "created_at"),
    ]
    list_select_related = ["job", "label_set"]

    def page_context(self, request: HttpRequest, instance: Dataset) -> dict[str, Any]:
        facts = instance.facts
        return {
            "facts": {
                "Label set": str(instance.label_set),
                "Cohort": link(instance.cohort)
                if instance.cohort
                else "Deleted"
                if instance.filter
                else "Every patient",
                "Patients": facts.get("patients"),
                f"{instance.label_set.kind.capitalize()}s": figure(facts.get("segments")),
                "Positive class": facts.get("positive"),
                "Frozen": moment(instance.created_at),
            },
            "classes": [
                (name, facts["segments_by_class"][name], facts["patients_by_class"][name])
                for name in facts.get("classes", ())
            ],
            "runs": instance.runs.select_related("job").defer("evaluation"),
        }


@admin.register(TrainingRun, site=site)
class TrainingRunAdmin(SectionAdmin):
    tab = "Runs"
    page_template = "training/run.html"
    empty_text = "A run trains one recipe, and tests it on patients that it has not seen. Start one under Train."
    list_display = [
        column("Run", named, "recipe"),
        column("Dataset", lambda run: link(run.dataset)),
        *section.metric_columns(lambda run: run),
        _STATUS,
        _STARTED,
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet[TrainingRun]:
        return TrainingRun.objects.select_related("job", "dataset__label_set").defer("evaluation")

    def get_urls(self) -> list[URLPattern]:
        return [*super().get_urls(), self.url("new/", self.new_view, "new")]

    def new_view(self, request: HttpRequest) -> HttpResponse:
        parent = {"title": "Models", "link": reverse("admin:training_modelversion_changelist")}
        context = {"tab": "Train", "parent": parent, "datasets": usable_datasets(), **section.choices()}
        return self.render(request, "training/train.html", "Train", context)

    def page_context(self, request: HttpRequest, instance: TrainingRun) -> dict[str, Any]:
        recipe, scheme = learning.recipe(instance.recipe), section.SCHEMES.get(instance.scheme)
        folds = instance.folds.filter(role=Fold.Role.HONEST).select_related("job").defer("scores")
        tested = (instance.evaluation or {}).get("folds", ())
        leaky = instance.leaky_metrics and {"metrics": instance.leaky_metrics, "intervals": instance.leaky_intervals}
        return section.evaluation_context(instance, instance.dataset) | {
            "recipe": recipe,
            "facts": {
                "Dataset": link(instance.dataset),
                "Tested by": scheme,
                "Seed": instance.seed,
                "Started": moment(instance.created_at),
                "Model": link(getattr(instance, "model", None)),
            },
            "folds": [(fold, tested[fold.index] if tested else None) for fold in folds],
            "leaky": leaky,
            "settings": sorted(instance.settings.items()),
        }


@admin.register(Comparison, site=site)
class ComparisonAdmin(SectionAdmin):
    tab = "Comparisons"
    page_template = "training/comparison.html"
    empty_text = "Tick several recipes under Train, and they are compared here on the same patients."
    list_display = [
        column("Comparison", named, "name"),
        column("Dataset", lambda comparison: link(comparison.dataset)),
        column("Highest F1", lambda comparison: comparison.result and comparison.result["rows"][0]["name"]),
        _STATUS,
        _STARTED,
    ]
    list_select_related = ["job", "dataset"]

    def page_context(self, request: HttpRequest, instance: Comparison) -> dict[str, Any]:
        context: dict[str, Any] = {"entrants": instance.entrants.select_related("run__job").defer("run__evaluation")}
        if result := instance.result:
            leaky = {row["name"] for row in result["rows"] if row["leaky"]}
            context["result"] = result
            context["plots"] = [plots.of_comparison(result, name, METRICS[name]) for name in ("f1", "auc")]
            context["differences"] = [
                each | {"leaky": each["name"] in leaky, "verdict": _verdict(each["intervals"]["f1"])}
                for each in result["differences"]
            ]
        return context


def _verdict(interval: list[float] | None) -> str:
    if interval is None:
        return "No interval"
    return "Better" if interval[0] > 0 else "Worse" if interval[1] < 0 else "No clear difference"

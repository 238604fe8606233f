from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.html import format_html

from apps.common.templatetags.display import badge, link, moment, named
from apps.labels.models import LabelSet
from apps.organizations.navigation import DAILY, Entry
from apps.organizations.scoped_admin import column
from apps.organizations.site import site
from apps.training import cards, predictions
from apps.training.admin import section
from apps.training.admin.runs import usable_datasets
from apps.training.admin.section import SectionAdmin
from apps.training.models import ModelVersion, Retraining, Validation
from egmlab.analysis.formatting import figure


def _state(version: ModelVersion) -> str:
    tone, text = ("good", "Promoted") if version.promoted else ("plain", "Not in use" if version.file else "No file")
    return format_html('<span class="badge {}">{}</span>', tone, text)


@admin.register(ModelVersion, site=site)
class ModelVersionAdmin(SectionAdmin):
    entry = Entry("Models", "model_training", DAILY, 50)
    tab = "Models"
    page_template = "training/model.html"
    list_before_template = "training/overview.html"
    empty_text = "Each finished run adds a model here."
    list_display = [
        column("Model", named, "number"),
        column("Recipe", lambda version: version.recipe + ("" if version.run else ", imported")),
        *section.metric_columns(lambda version: version.run),
        column("Dataset", lambda version: link(version.run and version.run.dataset)),
        column("State", _state, "promoted"),
        column("Added", lambda version: moment(version.created_at), "created_at"),
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet[ModelVersion]:
        return ModelVersion.objects.select_related("label_set", "run__dataset").defer("run__evaluation")

    def list_context(self, request: HttpRequest) -> dict[str, Any]:
        return {
            "promoted": predictions.promoted(),
            "awaiting": Retraining.objects.filter(decision=Retraining.Decision.AWAITING_APPROVAL),
            "has_models": ModelVersion.objects.exists(),
            "label_sets": LabelSet.objects.all(),
        }

    def page_context(self, request: HttpRequest, instance: ModelVersion) -> dict[str, Any]:
        card, run = cards.card(instance), instance.run
        model, training = card["model"], card["training"]
        threshold = model["threshold"]
        return {
            "card": card,
            "state": _state(instance),
            "scheme": run and section.SCHEMES.get(run.scheme),
            "facts": {
                "Recipe": instance.recipe,
                "From": model["paper"] or "EGMlab",
                "Answers": "The likeliest class"
                if threshold is None
                else f"“{instance.positive}” from {threshold:.1%}",
                "Parameters": figure(model["parameters"]),
                "Added": moment(instance.created_at),
            },
            "training": {
                "Dataset": link(run.dataset) if run else "Not here: the model was imported",
                "Patients": training["patients"],
                f"{instance.kind.capitalize()}s": figure(training["segments"]),
                "Seed": training["seed"],
                "EGMlab": training["egmlab_version"],
            },
            "settings": sorted(model["settings"].items()),
            "validations": instance.validations.select_related("job", "dataset").defer("evaluation"),
            "datasets": usable_datasets().filter(label_set=instance.label_set),
            **section.choices(),
        }


@admin.register(Validation, site=site)
class ValidationAdmin(SectionAdmin):
    tab = "Models"
    page_template = "training/validation.html"
    empty_text = "A model's page can test it on new patients."
    list_display = [
        column("Validation", named),
        *section.metric_columns(lambda validation: validation),
        column("Status", lambda validation: badge(validation.job.status)),
    ]
    list_select_related = ["job", "dataset", "model__label_set"]

    def page_context(self, request: HttpRequest, instance: Validation) -> dict[str, Any]:
        facts = {
            "Model": link(instance.model),
            "Dataset": link(instance.dataset),
            "Started": moment(instance.created_at),
        }
        return section.evaluation_context(instance, instance.dataset) | {"facts": facts}

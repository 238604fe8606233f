"""Columns, filters and facts that the lists and pages of electrograms and of points share."""

from collections.abc import Callable
from typing import Any

from django.core.exceptions import ObjectDoesNotExist
from django.utils.html import format_html

from apps.analysis.models import QUALITY_CHOICES
from apps.common.templatetags.display import badge, classed, named, page
from apps.organizations.scoped_admin import choice_filter, column
from apps.patients.models import Patient
from egmlab.analysis.formatting import figure
from egmlab.clustering import CLASS_NAMES
from egmlab.markers import MARKERS

YES_NO = {True: "Yes", False: "No"}
_LISTED = {"icl": "ICL", "df_hz": "DF, Hz", "cl_ms": "CL, ms", "sampen": "SampEn", "pp_mv": "PP, mV"}


def follow(instance: Any, lookup: str) -> Any:
    """The value that a query's lookup names; None where a step is missing."""
    try:
        for step in lookup.split("__"):
            instance = None if instance is None else getattr(instance, step)
    except ObjectDoesNotExist:
        return None
    return instance


def value_column(title: str, lookup: str, show: Callable[[Any], str] = figure) -> Callable[[Any], Any]:
    return column(title, lambda row: None if (value := follow(row, lookup)) is None else show(value), lookup)


def patient_link(patient: Patient) -> str:
    return format_html('<a class="link unbroken" href="{}">{}</a>', page(patient), named(patient))


def patient_column(lookup: str) -> Callable[[Any], Any]:
    return column("Patient", lambda row: patient_link(follow(row, lookup)), f"{lookup}__pseudonym")


def marker_columns(segment: str, names: tuple[str, ...] = tuple(_LISTED)) -> list[Callable[[Any], Any]]:
    """`segment` leads from the listed row to its electrogram, as a lookup's beginning."""

    def marked(title: str, name: str, show: Callable[[Any], str]) -> Callable[[Any], Any]:
        def cell(row: Any) -> Any:
            if (value := follow(row, f"{segment}markers__{name}")) is None:
                return None
            if follow(row, f"{segment}calibrated"):
                return show(value)
            return format_html('<span class="unbroken" title="Uncalibrated signal">{} †</span>', show(value))

        return column(title, cell, f"{segment}markers__{name}")

    return [
        value_column("Quality", f"{segment}markers__quality", badge),
        marked("Class", "published_class", classed),
        *(
            marked(_LISTED[name], name, figure)
            if MARKERS[name].depends_on_voltage
            else value_column(_LISTED[name], f"{segment}markers__{name}")
            for name in names
        ),
    ]


def marker_filters(segment: str) -> list[Any]:
    classes = {number: f"{number} {name}" for number, name in CLASS_NAMES.items()}
    return [
        choice_filter("class", f"{segment}markers__published_class", classes),
        choice_filter("quality", f"{segment}markers__quality", QUALITY_CHOICES),
        choice_filter("CARTO criterion of fractionation", f"{segment}markers__fractionated", YES_NO),
    ]

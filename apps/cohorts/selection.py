"""Who is in a cohort, and who was left out and why. docs/cohorts.md lists the conditions."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from django.db.models import Count, Q, QuerySet

from apps.analysis import results
from apps.clinical import values
from apps.common.database import among
from apps.common.errors import Refused
from apps.labels import consensus
from apps.labels.models import LabelSet
from apps.patients.models import Patient
from apps.procedures.models import CHAMBERS, Map, MappingPoint, Procedure, Segment
from egmlab.analysis.formatting import counted, words

_OF_PATIENT = {
    "patients": "id__in",
    "simulated": "simulated",
    "diagnosis": "diagnosis__in",
    "sex": "sex__in",
    "age_years_min": "age_years__gte",
    "age_years_max": "age_years__lte",
}
# Quality and labels come last: they are judged on what the conditions before them leave.
_ORDER = (
    *(*_OF_PATIENT, "excluded_patients", "clinical", "system", "chamber"),
    *("calibrated", "usable_electrograms_min", "usable_share_min", "labels"),
)


@dataclass(frozen=True)
class Selection:
    patients: QuerySet[Patient]
    procedures: QuerySet[Procedure]
    chambers: Sequence[str] = ()

    @property
    def maps(self) -> QuerySet[Map]:
        maps = Map.objects.filter(procedure__in=self.procedures)
        return maps.filter(chamber__in=self.chambers) if self.chambers else maps

    @property
    def segments(self) -> QuerySet[Segment]:
        segments = Segment.objects.filter(procedure__in=self.procedures, active=True)
        if not self.chambers:
            return segments
        return segments.filter(recording__in=MappingPoint.objects.filter(map__in=self.maps).values("recording"))

    def state(self) -> str:
        """Changes whenever the selection's results would."""
        patients = self.patients.order_by("id").values_list("id", "age_years", "sex", "diagnosis", "simulated")
        procedures = self.procedures.order_by("id").values_list("id", "patient", "changed_at")
        return digest(list(patients), list(procedures), sorted(self.chambers))


def digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def select(filter: dict[str, Any]) -> Selection:
    """A condition on procedures also leaves out a patient's other procedures."""
    selection = _of(Procedure.objects.all())
    for name, value in _conditions(filter):
        selection = _narrowed(selection, name, value)
    return selection


def flow(filter: dict[str, Any]) -> list[dict[str, Any]]:
    """A step for all patients, and one for each condition. A patient is left out at the first that they fail."""
    selection, before = _of(Procedure.objects.all()), dict(Patient.objects.values_list("id", "pseudonym"))
    steps = [{"condition": "", "text": "All patients", "remaining": len(before), "left_out": 0, "pseudonyms": []}]
    for name, value in [("procedure", None), *_conditions(filter)]:
        selection = selection if value is None else _narrowed(selection, name, value)
        after = dict(selection.patients.values_list("id", "pseudonym"))
        gone = sorted(pseudonym for id, pseudonym in before.items() if id not in after)
        if gone or value is not None:
            counts = {"remaining": len(after), "left_out": len(gone), "pseudonyms": gone}
            steps.append({"condition": name, "text": _spelled(name, value), **counts})
        before = after
    return steps


def described(filter: dict[str, Any]) -> str:
    return "; ".join(_spelled(name, value) for name, value in _conditions(filter)) or "Every patient"


def _conditions(filter: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name in _ORDER:
        if name in filter:
            yield from ((name, each) for each in (filter[name] if name in ("clinical", "labels") else [filter[name]]))


def _of(procedures: QuerySet[Procedure], chambers: Sequence[str] = ()) -> Selection:
    return Selection(Patient.objects.filter(id__in=procedures.values("patient")), procedures, chambers)


def _narrowed(selection: Selection, name: str, value: Any) -> Selection:
    if name == "chamber":
        selection = replace(selection, chambers=value)
    return _of(selection.procedures.filter(_test(selection, name, value)), selection.chambers)


def _test(selection: Selection, name: str, value: Any) -> Q:
    """What a procedure must pass."""
    if name in _OF_PATIENT:
        return Q((f"patient__{_OF_PATIENT[name]}", value))
    if name == "excluded_patients":
        return ~Q(patient__in=value)
    if name == "system":
        return Q(system__in=value)
    if name == "chamber":
        return Q(id__in=Map.objects.filter(chamber__in=value).values("procedure"))
    electrograms = selection.segments.filter(kind=Segment.Kind.ELECTROGRAM, is_reference=False)
    if name == "calibrated":
        uncalibrated = Q(id__in=among(set(electrograms.filter(calibrated=False).values_list("procedure", flat=True))))
        return ~uncalibrated if value else uncalibrated
    if name == "clinical":
        passed = _with_value(value)
    elif name == "labels":
        passed = _with_label(selection, value)
    else:
        usable, every = _by_patient(results.usable(electrograms)), _by_patient(electrograms)
        if not value:
            return Q()
        passed = [id for id, count in usable.items() if (count / every[id] if "share" in name else count) >= value]
    return Q(patient__in=among(passed))


def _by_patient(segments: QuerySet[Segment]) -> dict[Any, int]:
    return dict(segments.order_by().values_list("procedure__patient").annotate(count=Count("id")))


def _with_value(condition: dict[str, Any]) -> list[Any]:
    limits = {"equals": condition.get("equals"), "low": condition.get("min"), "high": condition.get("max")}
    try:
        return list(values.matching(condition["column"], **limits))
    except Refused:  # the column was replaced by one of another type
        return []


def _with_label(selection: Selection, condition: dict[str, Any]) -> list[Any]:
    label_set = LabelSet.objects.filter(id=condition["label_set"]).first()
    if label_set is None:
        return []
    labels = consensus.table(label_set, selection.segments)
    if "label" in condition:
        labels = labels[labels["label"] == condition["label"]]
    counts = _by_patient(Segment.objects.filter(id__in=among(labels["segment"])))
    return [id for id, count in counts.items() if count >= condition.get("min", 1)]


def _spelled(name: str, value: Any) -> str:
    match name:
        case "procedure":
            return "Has a procedure"
        case "patients":
            return counted(len(value), "chosen patient")
        case "excluded_patients":
            return f"Not one of {counted(len(value), 'excluded patient')}"
        case "simulated":
            return "Simulated" if value else "Not simulated"
        case "calibrated":
            return "Calibrated signals" if value else "Uncalibrated signals"
        case "age_years_min" | "age_years_max":
            return f"Aged {value} or {'more' if name.endswith('min') else 'less'}"
        case "usable_electrograms_min":
            return f"At least {counted(value, 'usable electrogram')}"
        case "usable_share_min":
            return f"At least {100 * value:g}% of electrograms usable"
        case "clinical":
            return f"{value['column']}: {_spelled_limits(value)}"
        case "labels":
            label_set = LabelSet.objects.filter(id=value["label_set"]).first() or "a label set that was deleted"
            label = f" as {value['label']}" if "label" in value else ""
            return f"At least {counted(value.get('min', 1), 'segment')} labelled{label} in {label_set}"
    return f"{words(name)}: {' or '.join(CHAMBERS.get(each) or words(each) for each in value)}"


def _spelled_limits(condition: dict[str, Any]) -> str:
    def spelled(value: Any) -> str:
        if isinstance(value, list):
            return " or ".join(map(spelled, value))
        return ("yes" if value else "no") if isinstance(value, bool) else str(value).removesuffix(".0")

    leads = {"equals": "", "min": "at least ", "max": "at most "}
    return ", ".join(lead + spelled(condition[key]) for key, lead in leads.items() if key in condition) or "known"

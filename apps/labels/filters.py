from typing import Any

from django.db.models import QuerySet
from django_filters import rest_framework as filters

from apps.common.database import among
from apps.common.errors import Refused
from apps.labels import consensus, label_sets
from apps.labels.models import LabelSet
from apps.procedures.models import Segment
from egmlab.anonymization import fold


class _ByLabelSet(filters.UUIDFilter):
    def filter(self, segments: QuerySet[Segment], id: Any) -> QuerySet[Segment]:
        if not id or self.parent.form.cleaned_data.get("label"):
            return segments
        return segments.filter(id__in=among(consensus.table(_label_set(id), segments)["segment"]))


class _ByLabel(filters.CharFilter):
    def filter(self, segments: QuerySet[Segment], name: Any) -> QuerySet[Segment]:
        if not name:
            return segments
        id = self.parent.form.cleaned_data.get("label_set")
        label_set = _label_set(id) if id else _only_set_with(name)
        labelled = consensus.table(label_set, segments)
        wanted = label_set.name_of(label_sets.value_of(label_set, name, field="label"))
        return segments.filter(id__in=among(labelled["segment"][labelled["label"] == wanted]))


def _label_set(id: Any) -> LabelSet:
    if label_set := LabelSet.objects.filter(id=id).first():
        return label_set
    raise Refused("This organization has no such label set.", field="label_set")


def _only_set_with(name: str) -> LabelSet:
    found = [each for each in LabelSet.objects.all() if fold(name) in label_sets.values_by_name(each)]
    if not found:
        raise Refused("No label set has a class of this name.", field="label")
    if len(found) > 1:
        raise Refused("Several label sets have a class of this name. Give `label_set` too.", field="label_set")
    return found[0]


OF_SEGMENTS = {
    "label_set": _ByLabelSet("id", help_text="Those that have a consensus label in this set."),
    "label": _ByLabel("catheter", help_text="Those whose consensus label is this class."),
}

from typing import Any

from rest_framework import serializers

from apps.labels import files, label_sets
from apps.labels.models import Label, LabelSet, Source
from apps.labels.presets import PRESETS
from apps.procedures.models import Segment, Term

MAX_BATCH = 50_000


class LabelClassSerializer(serializers.Serializer):
    """A name alone, as text, is enough."""

    name = serializers.CharField(max_length=60)
    colour = serializers.RegexField(r"^#[0-9a-fA-F]{6}$", required=False)
    key = serializers.RegexField(r"^[0-9a-zA-Z]$", required=False, help_text="On the review screen.")

    def to_internal_value(self, data: Any) -> Any:
        given = super().to_internal_value({"name": data} if isinstance(data, str) else data)
        if "name" not in given:  # a partial update lets any field go missing
            raise serializers.ValidationError({"name": ["This field is required."]})
        return {field: text if field == "name" else text.lower() for field, text in given.items()}


class LabelSetSerializer(serializers.ModelSerializer):
    preset = serializers.ChoiceField(
        list(PRESETS), required=False, allow_blank=True, help_text="In place of `name`, `kind` and `classes`."
    )
    name = serializers.CharField(max_length=200, required=False)
    kind = serializers.ChoiceField(Segment.Kind.choices, required=False)
    classes = serializers.ListField(
        child=LabelClassSerializer(), min_length=2, max_length=len(label_sets.KEYS), required=False
    )

    class Meta:
        model = LabelSet
        fields = ["id", "name", "kind", "classes", "instructions", "rule", "preset", "created_at"]
        extra_kwargs = {"instructions": {"max_length": 10_000}}


class LabelSourceSerializer(serializers.ModelSerializer):
    label_count = serializers.IntegerField(read_only=True)

    class Meta:
        model = Source
        fields = ["id", "label_set", "kind", "name", "votes", "label_count"]
        read_only_fields = ["label_set", "kind"]
        validators: list[Any] = []


class NewLabelSerializer(serializers.Serializer):
    segment = serializers.UUIDField()
    label = serializers.CharField(  # type: ignore[assignment]
        max_length=200, allow_null=True, help_text="A class's name; null withdraws the label."
    )


class RecordedSerializer(serializers.Serializer):
    received = serializers.IntegerField()
    changed = serializers.IntegerField(help_text="The others were there already.")


class LabelSerializer(serializers.ModelSerializer):
    label = serializers.SerializerMethodField(help_text="Null where it was withdrawn.")  # type: ignore[assignment]
    source_kind = serializers.ChoiceField(Source.Kind.choices, source="source.kind")
    source_name = serializers.CharField(source="source.name")
    given_by = serializers.CharField(source="created_by.username", allow_null=True)
    simulated = serializers.SerializerMethodField()

    class Meta:
        model = Label
        fields = ["id", "segment", "label", "source", "source_kind", "source_name", "confidence", "current"]
        fields += ["given_by", "simulated", "created_at"]

    def get_label(self, label: Label) -> str | None:
        return label.source.label_set.name_of(label.value)

    def get_simulated(self, label: Label) -> bool:
        return label.segment.procedure.simulated or label.source.kind == Source.Kind.SIMULATOR


class LabelQuerySerializer(serializers.Serializer):
    segment = serializers.UUIDField(required=False)
    patient = serializers.UUIDField(required=False)
    source = serializers.UUIDField(required=False)  # type: ignore[assignment]
    history = serializers.BooleanField(default=False, help_text="Also those that were superseded or withdrawn.")


class LabelExportSerializer(serializers.Serializer):
    content = serializers.ChoiceField(list(files.CONTENTS.items()), default="consensus")
    file_type = serializers.ChoiceField(list(files.WRITERS), default="csv")


class LabelImportSerializer(serializers.Serializer):
    file = serializers.FileField(
        help_text="CSV or XLSX, with `segment` and `label`, and perhaps `source`, `confidence`."
    )
    source = serializers.CharField(  # type: ignore[assignment]
        max_length=200, default="Imported file", help_text="Whom to credit, for rows that name no source."
    )
    from_model = serializers.BooleanField(default=False, help_text="They are a model's predictions, and have no vote.")
    sheet = serializers.CharField(max_length=100, required=False)
    header_row = serializers.IntegerField(min_value=1, required=False)
    encoding = serializers.CharField(max_length=40, required=False)


class ImportedLabelsSerializer(RecordedSerializer):
    left_out = serializers.IntegerField(help_text="Rows with no label, or with `current` false.")
    warnings = serializers.ListField(child=serializers.CharField())


class TagRuleSerializer(serializers.Serializer):
    tag = serializers.CharField(max_length=200, required=False, help_text="Its text, in any case and spacing.")
    name = serializers.UUIDField(required=False, help_text="In place of `tag`: its id under `names/`.")
    label = serializers.CharField(  # type: ignore[assignment]
        max_length=200, allow_null=True, help_text="A class's name; null for a tag that says nothing."
    )


class TagRulesSerializer(serializers.Serializer):
    rules = serializers.ListField(child=TagRuleSerializer(), max_length=5000)
    untagged = serializers.CharField(
        max_length=200, allow_null=True, default=None, help_text="The class of the rest of a map that has tags."
    )


class SpellingSerializer(serializers.ModelSerializer):
    points = serializers.IntegerField(source="uses")

    class Meta:
        model = Term
        fields = ["id", "text", "points"]


class TagSerializer(serializers.Serializer):
    name = serializers.UUIDField()
    spellings = SpellingSerializer(many=True)
    points = serializers.IntegerField()
    label = serializers.CharField(allow_null=True)  # type: ignore[assignment]
    mapped = serializers.BooleanField(help_text="False for a tag that no rule names.")


class TagOverviewSerializer(serializers.Serializer):
    tags = TagSerializer(many=True)
    untagged = serializers.CharField(allow_null=True)


class TagEffectSerializer(serializers.Serializer):
    classes = serializers.DictField(child=serializers.IntegerField(), help_text="Segments of each class.")
    changed = serializers.IntegerField()
    conflicts = serializers.IntegerField(help_text="Segments with tags of two classes. They get no label.")
    maps_without_tags = serializers.IntegerField(help_text="Their segments get no label.")
    tags_without_signal = serializers.IntegerField(help_text="Tags with a class, on points that have no segment.")
    simulated = serializers.BooleanField()

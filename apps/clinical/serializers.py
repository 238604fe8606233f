from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.clinical.models import ClinicalTable, Column, Value
from apps.clinical.planning import MAX_COLUMNS, ColumnPlan, Plan
from apps.clinical.vocabulary import Role
from egmlab import tables


class _OneOf(serializers.ChoiceField):
    default_error_messages = {"invalid_choice": "This is not one of the choices."}

    def __init__(self, choices: Any, **options: Any) -> None:
        super().__init__([str(each) for each in choices], **options)


def _rows(help_text: str) -> serializers.ListField:
    return serializers.ListField(child=serializers.IntegerField(), help_text=help_text)


class _RowsLeftOutSerializer(serializers.Serializer):
    rows_without_patient = _rows("By their numbers in the file.")
    rows_without_procedure = _rows("The patient is here, but has no procedure of that date.")
    warnings = serializers.ListField(child=serializers.CharField())


class NewClinicalTableSerializer(serializers.Serializer):
    file = serializers.FileField(help_text="CSV, TSV, text or XLSX.")
    sheet = serializers.CharField(required=False, max_length=100, help_text="By default the first that holds a table.")
    header_row = serializers.IntegerField(required=False, min_value=0, help_text="If it is not found. 0 for none.")
    encoding = serializers.CharField(required=False, max_length=40, help_text='Such as "cp1251".')


class ClinicalOutcomeSerializer(_RowsLeftOutSerializer):
    patients = serializers.IntegerField()
    values = serializers.IntegerField()
    columns = serializers.ListField(child=serializers.CharField())


class ClinicalTableSerializer(serializers.ModelSerializer):
    state = serializers.CharField(help_text="pending, applied, discarded or expired")
    outcome = ClinicalOutcomeSerializer(allow_null=True)

    class Meta:
        model = ClinicalTable
        fields = ["id", "state", "row_count", "outcome", "expires_at", "created_at"]


class AcceptedColumnSerializer(serializers.Serializer):
    number = serializers.IntegerField(help_text="Its place in the file, from 1.")
    name = serializers.CharField(required=False, max_length=100, help_text="To keep it under; by default its header.")
    type = _OneOf(tables.ColumnType, required=False)
    role = _OneOf(Role, required=False, help_text="Which of the patient's own fields it fills.")


class ClinicalChoicesSerializer(serializers.Serializer):
    identifier_column = serializers.IntegerField(required=False, help_text="By default the one that matches best.")
    date_column = serializers.IntegerField(
        required=False, allow_null=True, help_text="If each row is a procedure, the column of its date."
    )
    columns = serializers.ListField(
        child=AcceptedColumnSerializer(),
        required=False,
        max_length=MAX_COLUMNS,
        help_text="Those to keep. By default all that do not look like identifiers.",
    )
    date_order = _OneOf(["dmy", "mdy", "ymd"], required=False)
    decimal = _OneOf([".", ","], required=False)
    skip_unreadable = serializers.BooleanField(required=False, help_text="Leave out cells of the wrong type.")


class FinalClinicalChoicesSerializer(ClinicalChoicesSerializer):
    identifier_column = serializers.IntegerField()


class PreviewedColumnSerializer(serializers.Serializer):
    number = serializers.IntegerField(source="source.number")
    header = serializers.CharField(source="source.name")
    name = serializers.CharField()
    type = _OneOf(tables.ColumnType)
    unit = serializers.CharField()
    role = _OneOf(Role)
    identifier = serializers.CharField(
        allow_null=True,
        help_text="How it could identify someone: name, code, birth_date, contact, address or free_text.",
    )
    accepted = serializers.BooleanField()
    filled = serializers.SerializerMethodField(help_text="How many of its cells are not empty.")
    is_new = serializers.SerializerMethodField(help_text="False if it adds to a column that is here.")

    def get_filled(self, column: ColumnPlan) -> int:
        return sum(map(bool, column.source.cells))

    def get_is_new(self, column: ColumnPlan) -> bool:
        return column.stored is None


class ClinicalProblemSerializer(serializers.Serializer):
    message = serializers.CharField()
    field = serializers.CharField(help_text="The choice that would settle it.")
    column = serializers.IntegerField(allow_null=True)


class ClinicalPreviewSerializer(_RowsLeftOutSerializer):
    identifier_column = serializers.IntegerField(source="identifiers.number", allow_null=True)
    date_column = serializers.IntegerField(source="dates.number", allow_null=True)
    columns = PreviewedColumnSerializer(many=True)
    rows_matched = serializers.SerializerMethodField()
    problems = ClinicalProblemSerializer(many=True, help_text="While there is one, the table cannot be applied.")

    def get_rows_matched(self, plan: Plan) -> int:
        return len(plan.matches)


class ClinicalColumnSerializer(serializers.ModelSerializer):
    type = serializers.CharField(help_text="number, date, year, yes_no, category or text")
    patients = serializers.IntegerField(source="patient_count", help_text="How many have a value.")

    class Meta:
        model = Column
        fields = ["id", "name", "type", "unit", "patients", "created_at"]


@extend_schema_field({"oneOf": [{"type": "number"}, {"type": "string"}, {"type": "boolean"}]})
class _ContentField(serializers.ReadOnlyField):
    pass


class ClinicalValueSerializer(serializers.ModelSerializer):
    name = serializers.CharField(source="column.name")
    type = serializers.CharField(source="column.type")
    unit = serializers.CharField(source="column.unit")
    value = _ContentField(source="content", help_text="A date is shifted.")

    class Meta:
        model = Value
        fields = ["column", "name", "type", "unit", "value", "procedure"]


class MergeSerializer(serializers.Serializer):
    patient = serializers.CharField(max_length=40, help_text="The id or pseudonym of the patient who will be gone.")
    despite_differences = serializers.BooleanField(
        default=False, help_text="Merge although their sex or values differ. Those of the one who is kept stay."
    )

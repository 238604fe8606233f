import math
from typing import Any

from rest_framework import serializers

from apps.jobs.api import WithJobSerializer
from apps.uploads.models import Upload


def _text(help_text: str, **options: Any) -> serializers.CharField:
    return serializers.CharField(required=False, allow_blank=True, max_length=200, help_text=help_text, **options)


class OptionsSerializer(serializers.Serializer):
    patient = _text("The hospital's identifier, for all records. It is hashed, and not kept.")
    patient_pattern = _text("A regular expression whose match in a record's name is the patient.")
    password = _text("Of an encrypted archive.", trim_whitespace=False)
    fs = serializers.FloatField(required=False, allow_null=True, help_text="Hz, for a table that does not state it.")
    unit = _text('Such as "mV" or "uV", for a table that does not state it.')

    def validate_fs(self, fs: float | None) -> float | None:
        if fs is not None and not 0 < fs < math.inf:
            raise serializers.ValidationError("The sampling rate must be a number above 0.")
        return fs


class NewUploadSerializer(OptionsSerializer):
    file = serializers.ListField(
        child=serializers.FileField(allow_empty_file=True),
        allow_empty=False,
        help_text="An export. Repeat it for loose files that belong together.",
    )


class UploadSerializer(WithJobSerializer):
    warnings = serializers.ListField(child=serializers.CharField(), read_only=True)
    needs = serializers.ListField(child=serializers.CharField(), read_only=True)
    receipt = serializers.DictField(child=serializers.ListField(child=serializers.CharField()), read_only=True)
    patients = serializers.SerializerMethodField()
    procedures = serializers.SerializerMethodField()

    class Meta:
        model = Upload
        fields = [
            *WithJobSerializer.FIELDS,
            *("warnings", "needs", "patients", "procedures", "receipt", "size_bytes", "quarantined", "expires_at"),
        ]

    def get_patients(self, upload: Upload) -> list[str]:
        return list(dict.fromkeys(str(delivery.procedure.patient_id) for delivery in upload.deliveries.all()))

    def get_procedures(self, upload: Upload) -> list[str]:
        return [str(delivery.procedure_id) for delivery in upload.deliveries.all()]

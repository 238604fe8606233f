"""These describe the replies in the OpenAPI schema. docs/results.md explains the fields."""

from rest_framework import serializers

from apps.jobs.api import WithJobSerializer
from apps.patients.api import PatientSerializer
from apps.reports.models import Report


class QuartilesSerializer(serializers.Serializer):
    n = serializers.IntegerField()
    median = serializers.FloatField(allow_null=True)
    q1 = serializers.FloatField(allow_null=True)
    q3 = serializers.FloatField(allow_null=True)


class SummarySerializer(serializers.Serializer):
    notice = serializers.CharField()
    simulated = serializers.BooleanField()
    counts = serializers.DictField(child=serializers.IntegerField())
    quality = serializers.DictField(child=serializers.IntegerField())
    uncalibrated = serializers.DictField()
    classes = serializers.ListField(child=serializers.DictField())
    fractionated = serializers.DictField()
    markers = serializers.DictField(child=QuartilesSerializer(), help_text="By column name.")
    dispersion = serializers.DictField()
    by_catheter = serializers.ListField(child=serializers.DictField())
    by_patient = serializers.ListField(child=serializers.DictField())
    methods = serializers.ListField(child=serializers.DictField())
    models = serializers.ListField(child=serializers.DictField(), help_text="What each promoted model predicts.")
    beats = serializers.DictField(required=False, help_text="Where there are surface leads.")
    format_version = serializers.IntegerField()
    title = serializers.CharField()
    sections = serializers.ListField(child=serializers.DictField(), help_text="Its text, tables and figures.")
    methods_text = serializers.CharField()
    references = serializers.ListField(child=serializers.CharField())


class PatientResultsSerializer(SummarySerializer):
    patient = PatientSerializer()


class ReportSerializer(WithJobSerializer):
    name = serializers.CharField(source="cohort.name", read_only=True)

    class Meta:
        model = Report
        fields = [*WithJobSerializer.FIELDS, "cohort", "name"]


class FinishedReportSerializer(SummarySerializer, ReportSerializer):
    stale = serializers.BooleanField(help_text="Newer data exists. A POST makes a new report.")

    class Meta(ReportSerializer.Meta):
        fields = [*ReportSerializer.Meta.fields, "stale", *SummarySerializer._declared_fields]

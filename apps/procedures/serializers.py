from rest_framework import serializers

from apps.procedures.models import Lesion, Map, Procedure, RfApplication, Term
from egmlab.procedure import LESION_COLUMNS, RF_COLUMNS


class ProcedureSerializer(serializers.ModelSerializer):
    warnings = serializers.ListField(child=serializers.CharField(), read_only=True)

    class Meta:
        model = Procedure
        fields = [
            *("id", "patient", "system", "date", "year", "age_years", "diagnosis", "simulated", "warnings"),
            *("created_at", "changed_at"),
        ]


class MapSerializer(serializers.ModelSerializer):
    patient = serializers.UUIDField(source="procedure.patient_id", read_only=True)
    simulated = serializers.BooleanField(source="procedure.simulated", read_only=True)

    class Meta:
        model = Map
        fields = [
            *("id", "patient", "procedure", "number", "chamber", "simulated"),
            *("point_count", "vertex_count", "triangle_count"),
        ]


class MeshSerializer(serializers.Serializer):
    vertices = serializers.ListField(child=serializers.ListField(child=serializers.FloatField()), help_text="mm")
    triangles = serializers.ListField(child=serializers.ListField(child=serializers.IntegerField()))


class LesionSerializer(serializers.ModelSerializer):
    class Meta:
        model = Lesion
        fields = ["id", "procedure", "number", *LESION_COLUMNS]


class RfApplicationSerializer(serializers.ModelSerializer):
    class Meta:
        model = RfApplication
        fields = ["id", "procedure", "number", *RF_COLUMNS]


class TermSerializer(serializers.ModelSerializer):
    uses = serializers.IntegerField(read_only=True, help_text="Points with this tag, or channels of this name.")

    class Meta:
        model = Term
        fields = ["id", "kind", "state", "text", "uses"]


class RevealedSerializer(serializers.Serializer):
    names = serializers.DictField(child=serializers.CharField(), help_text="By id.")

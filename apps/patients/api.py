from typing import Any

from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.audit import services as audit
from apps.organizations.roles import Ability
from apps.organizations.scoped_api import ReadOnlyViewSet
from apps.patients import services
from apps.patients.models import Patient


class PatientSerializer(serializers.ModelSerializer):
    age = serializers.CharField(read_only=True, allow_null=True, help_text='As text, such as "67" or "90+".')

    class Meta:
        model = Patient
        fields = ["id", "pseudonym", "age_years", "age", "sex", "diagnosis", "simulated", "created_at"]


class IdentifierSerializer(serializers.Serializer):
    identifier = serializers.CharField(max_length=200, help_text="The hospital's own. It is hashed, and not kept.")


class PatientFilter(filters.FilterSet):
    age_years = filters.RangeFilter()

    class Meta:
        model = Patient
        fields = ["pseudonym", "sex", "diagnosis", "simulated"]


class Patients(ReadOnlyViewSet):
    read_ability = Ability.BROWSE
    action_abilities = {"destroy": Ability.MANAGE}
    queryset = Patient.objects.all()
    serializer_class = PatientSerializer
    filterset_class = PatientFilter
    sortable = {name: name for name in ("pseudonym", "age_years", "sex", "diagnosis", "created_at")}

    def retrieve(self, request: Request, *args: Any, **route: Any) -> Response:
        patient = self.get_object()
        services.record_view(patient, "details")
        return self.shown(patient)

    def destroy(self, request: Request, **route: Any) -> Response:
        """Erase the patient for good, with their files and their copies in datasets, reports and exports."""
        services.erase(self.get_object())
        return Response(status=204)

    @extend_schema(request=IdentifierSerializer, responses=PatientSerializer(many=True), filters=False)
    @action(detail=False, methods=["post"])
    def find(self, request: Request, **route: Any) -> Response:
        """The patient with this identifier, as a list of one or none. A POST, so that no log holds it."""
        patient = services.find(self.validated(IdentifierSerializer)["identifier"])
        audit.record("patient.searched", patient)
        page = self.paginate_queryset([patient] if patient else [])
        return self.get_paginated_response(self.get_serializer(page, many=True).data)


ROUTES = [("patients", Patients)]

from contextlib import suppress
from typing import Any
from uuid import UUID

from django.core.files.uploadhandler import MemoryFileUploadHandler
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.clinical import merging, serializers, services
from apps.clinical.models import ClinicalTable, Column
from apps.common.errors import Refused
from apps.organizations.roles import Ability
from apps.organizations.scoped_api import ReadOnlyViewSet, ScopedViewSet
from apps.patients.api import PatientSerializer
from apps.patients.models import Patient
from apps.patients.services import record_view


class _InMemory(MemoryFileUploadHandler):
    """A table never touches the disk unsealed."""

    def handle_raw_input(self, input_data: Any, META: Any, content_length: int, *args: Any, **kwargs: Any) -> None:
        services.check_size(content_length - 2**16)  # the rest of the form
        self.activated = True


class ClinicalTables(ReadOnlyViewSet):
    """Send a table, preview it, then apply it. Only its sender may preview and apply it."""

    queryset = ClinicalTable.objects.defer("sealed")
    serializer_class = serializers.ClinicalTableSerializer
    sortable = {"created_at": "created_at"}

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        request.upload_handlers = [_InMemory(request)]
        return super().dispatch(request, *args, **kwargs)

    @extend_schema(request={"multipart/form-data": serializers.NewClinicalTableSerializer})
    def create(self, request: Request, **route: Any) -> Response:
        layout = dict(self.validated(serializers.NewClinicalTableSerializer))
        return self.shown(services.receive(layout.pop("file").read(), **layout), 201)

    @extend_schema(request=serializers.ClinicalChoicesSerializer, responses=serializers.ClinicalPreviewSerializer)
    @action(detail=True, methods=["post"])
    def preview(self, request: Request, **route: Any) -> Response:
        """What these choices would do. It shows headers, counts and row numbers, and never a cell."""
        plan = services.preview(self._own(), **self.validated(serializers.ClinicalChoicesSerializer))
        return Response(serializers.ClinicalPreviewSerializer(plan).data)

    @extend_schema(request=serializers.FinalClinicalChoicesSerializer)
    @action(detail=True, methods=["post"])
    def apply(self, request: Request, **route: Any) -> Response:
        """Keep the accepted columns of the rows that match someone, all or none, and erase the file."""
        return self.shown(services.apply(self._own(), **self.validated(serializers.FinalClinicalChoicesSerializer)))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def discard(self, request: Request, **route: Any) -> Response:
        """Erase the file now. An admin may do so too."""
        return self.shown(services.discard(self.get_object() if self.membership.can(Ability.MANAGE) else self._own()))

    def _own(self) -> ClinicalTable:
        sent: ClinicalTable = self.get_object()
        if sent.created_by_id != self.membership.user_id:
            raise exceptions.PermissionDenied("Until it is applied, a table is its sender's alone.")
        return sent


class ClinicalColumns(ReadOnlyViewSet):
    queryset = Column.objects.annotate(patient_count=Count("cells__patient", distinct=True))
    serializer_class = serializers.ClinicalColumnSerializer
    sortable = {"name": "key", "created_at": "created_at"}

    def destroy(self, request: Request, **route: Any) -> Response:
        """Delete the column with all its values. What it filled in the patients' own fields stays."""
        services.delete_column(self.get_object())
        return Response(status=204)


class ClinicalPatients(ScopedViewSet):
    queryset = Patient.objects.all()
    serializer_class = PatientSerializer

    @extend_schema(responses=serializers.ClinicalValueSerializer(many=True), filters=False)
    @action(detail=True, url_path="clinical-values")
    def clinical_values(self, request: Request, **route: Any) -> Response:
        """The patient's own values, and those of their procedures."""
        patient = self.get_object()
        record_view(patient, "clinical values")
        cells = patient.clinical_values.select_related("column")
        page = self.paginate_queryset(cells.order_by(*cells.model._meta.ordering, "id"))
        return self.get_paginated_response(serializers.ClinicalValueSerializer(page, many=True).data)

    @extend_schema(request=serializers.MergeSerializer)
    @action(detail=True, methods=["post"])
    def merge(self, request: Request, **route: Any) -> Response:
        """Move another patient's procedures, identifiers and values to this one, and delete the other."""
        kept, given = self.get_object(), self.validated(serializers.MergeSerializer)
        named = Q(pseudonym=given["patient"].upper())
        with suppress(ValueError):
            named = Q(id=UUID(given["patient"]))
        gone = Patient.objects.filter(named).first()
        if gone is None:
            raise Refused("No patient has that pseudonym or id.", field="patient")
        return self.shown(merging.merge(kept, gone, despite_differences=given["despite_differences"]))


ROUTES = [("clinical-tables", ClinicalTables), ("clinical-columns", ClinicalColumns), ("patients", ClinicalPatients)]

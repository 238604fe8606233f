from django.apps import AppConfig
from django.db.models.signals import post_save


class LabelsConfig(AppConfig):
    name = "apps.labels"

    def ready(self) -> None:
        from apps.analysis.filters import SegmentFilter
        from apps.labels import annotations, filters, tags
        from apps.procedures.signals import procedure_cut
        from apps.uploads.models import Delivery

        procedure_cut.connect(tags.follow_upload)
        procedure_cut.connect(annotations.follow_correction)
        post_save.connect(annotations.follow_delivery, Delivery)
        SegmentFilter.base_filters.update(filters.OF_SEGMENTS)

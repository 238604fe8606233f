from django.apps import AppConfig
from django.db.models.signals import post_save


class BeatsConfig(AppConfig):
    name = "apps.beats"

    def ready(self) -> None:
        from apps.beats import services
        from apps.procedures.signals import procedure_cut
        from apps.uploads.models import Delivery

        post_save.connect(services.follow_delivery, Delivery)
        procedure_cut.connect(services.follow_correction)

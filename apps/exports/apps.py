from django.apps import AppConfig
from django.db.models.signals import post_delete, pre_save


class ExportsConfig(AppConfig):
    name = "apps.exports"

    def ready(self) -> None:
        from apps.clinical.signals import patients_merged
        from apps.exports import removal
        from apps.patients.signals import patient_erasing

        patient_erasing.connect(removal.of_erased)
        patients_merged.connect(removal.of_merged)
        pre_save.connect(removal.of_rejected_name, sender="procedures.Term")
        post_delete.connect(removal.discard_file, sender="exports.Export")

from django.apps import AppConfig
from django.db.models.signals import post_save


class TrainingConfig(AppConfig):
    name = "apps.training"

    def ready(self) -> None:
        from apps.clinical.signals import patients_merged
        from apps.labels.predictors import FINDERS
        from apps.patients.signals import patient_erasing
        from apps.procedures.signals import procedure_cut
        from apps.training import patients, predictions, scoring
        from apps.uploads.models import Delivery

        post_save.connect(scoring.follow_delivery, Delivery)
        procedure_cut.connect(scoring.follow_correction)
        patient_erasing.connect(patients.erase)
        patients_merged.connect(patients.follow_merge)
        FINDERS.append(predictions.predictors)

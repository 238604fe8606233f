from django.apps import AppConfig


class CohortsConfig(AppConfig):
    name = "apps.cohorts"

    def ready(self) -> None:
        from apps.clinical.signals import patients_merged
        from apps.cohorts import upkeep
        from apps.patients.signals import patient_erasing

        patients_merged.connect(upkeep.follow_merge)
        patient_erasing.connect(upkeep.delete_analyses)

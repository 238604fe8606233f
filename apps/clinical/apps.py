from django.apps import AppConfig


class ClinicalConfig(AppConfig):
    name = "apps.clinical"

    def ready(self) -> None:
        from apps.accounts.signals import settings_changed
        from apps.clinical.dates import keep_years_only
        from apps.clinical.services import forget_patient
        from apps.patients.signals import patient_erasing

        settings_changed.connect(keep_years_only)
        patient_erasing.connect(forget_patient)

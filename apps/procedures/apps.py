from django.apps import AppConfig


class ProceduresConfig(AppConfig):
    name = "apps.procedures"

    def ready(self) -> None:
        from apps.accounts.signals import settings_changed
        from apps.patients.signals import patient_erased, patient_erasing
        from apps.procedures import erasure
        from apps.procedures.dates import keep_years_only

        settings_changed.connect(keep_years_only)
        patient_erasing.connect(erasure.discard_files)
        patient_erased.connect(erasure.delete_unused_names)

from django.apps import AppConfig


class CustodyConfig(AppConfig):
    name = "apps.custody"

    def ready(self) -> None:
        from apps.custody.erasure import delete_reports
        from apps.patients.signals import patient_erasing

        patient_erasing.connect(delete_reports)

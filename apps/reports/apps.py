from django.apps import AppConfig


class ReportsConfig(AppConfig):
    name = "apps.reports"

    def ready(self) -> None:
        from apps.patients.signals import patient_erasing
        from apps.reports.erasure import delete_reports

        patient_erasing.connect(delete_reports)

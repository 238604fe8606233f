from django.apps import AppConfig


class UploadsConfig(AppConfig):
    name = "apps.uploads"

    def ready(self) -> None:
        from apps.patients.signals import patient_erasing
        from apps.uploads.erasure import delete_originals

        patient_erasing.connect(delete_originals)

from django.apps import AppConfig


class ProceduresConfig(AppConfig):
    name = "apps.procedures"

    def ready(self) -> None:
        from apps.accounts.signals import settings_changed
        from apps.procedures.dates import keep_years_only

        settings_changed.connect(keep_years_only)

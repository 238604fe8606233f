from django.apps import AppConfig


class AnalysisConfig(AppConfig):
    name = "apps.analysis"

    def ready(self) -> None:
        from apps.accounts.signals import settings_changed
        from apps.analysis.measuring import follow_settings

        settings_changed.connect(follow_settings)

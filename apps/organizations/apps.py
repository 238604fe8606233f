from django.apps import AppConfig
from django.db.models.signals import post_migrate


class OrganizationsConfig(AppConfig):
    name = "apps.organizations"

    def ready(self) -> None:
        from apps.organizations.policies import secure_tables

        post_migrate.connect(secure_tables, sender=self)

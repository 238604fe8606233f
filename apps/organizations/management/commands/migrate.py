from argparse import ArgumentParser
from typing import Any

from django.core.management.commands import migrate

from apps.organizations.policies import migration_lock


class Command(migrate.Command):
    """Django's own, under the role that owns the tables, and one process at a time."""

    def add_arguments(self, parser: Any) -> None:
        super().add_arguments(parser)
        ArgumentParser.set_defaults(parser, database="admin")

    def handle(self, *args: Any, **options: Any) -> None:
        with migration_lock(options["database"]):
            super().handle(*args, **options)

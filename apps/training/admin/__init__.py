"""The site's Models section."""

from apps.training.admin import registry, runs, schedules

__all__ = ["registry", "runs", "schedules"]

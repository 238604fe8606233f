"""The pages under Data."""

from apps.analysis.admin import points, procedures, segments

__all__ = ["points", "procedures", "segments"]

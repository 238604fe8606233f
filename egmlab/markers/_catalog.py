"""What `compute` gives: its numeric columns and its verdicts."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

# Stored beside each result. Raise it with any change that alters a value or a verdict.
VERSION = "1"

QUALITIES = ("ok", "flat", "saturated", "mains_noise", "too_weak", "far_field", "gaps", "too_short", "low_rate")


@dataclass(frozen=True)
class Marker:
    """How to present one column."""

    label: str
    unit: str  # empty for a pure number
    depends_on_voltage: bool  # if so, it is only as right as the channel's calibration


MARKERS: Mapping[str, Marker] = MappingProxyType(
    {
        "icl": Marker("Interval confidence level", "per 5 s", True),
        "aci_ms": Marker("Average complex interval", "ms", True),
        "sci_ms": Marker("Shortest complex interval", "ms", True),
        "cfe_mean_ms": Marker("CFE-mean", "ms", True),
        "cfe_sd_ms": Marker("CFE-SD", "ms", True),
        "sampen": Marker("Sample entropy", "", False),
        "df_hz": Marker("Dominant frequency", "Hz", False),
        "oi": Marker("Organization index", "", False),
        "rr": Marker("Recurrence rate", "", False),
        "det": Marker("Determinism", "", False),
        "lam": Marker("Laminarity", "", False),
        "pp_mv": Marker("Peak-to-peak voltage", "mV", True),
        "cl_ms": Marker("Cycle length", "ms", False),
        "ws": Marker("Wave similarity", "", False),
    }
)

"""The markers' settings in words, for the page on which an admin changes them."""

import json
from dataclasses import asdict
from typing import Any

from egmlab import markers

_GROUPS = {
    "ICL, ACI and SCI": {
        "denoise": "Denoise first",
        "icl_min_mv": "Least deflection, mV",
        "icl_max_mv": "Greatest deflection, mV",
        "icl_min_ms": "Shortest interval, ms",
        "icl_max_ms": "Longest interval, ms",
    },
    "Fractionated by the CARTO criterion": {
        "fractionated_min_icl": "ICL at least, per 5 s",
        "fractionated_max_aci_ms": "ACI at most, ms",
        "fractionated_max_sci_ms": "SCI at most, ms",
    },
    "CFE-mean": {
        "cfe_min_mv": "Least downstroke, mV",
        "cfe_width_ms": "Within, ms",
        "cfe_refractory_ms": "Refractory time, ms",
    },
    "Sample entropy": {"sampen_m": "Template length, m", "sampen_r": "Tolerance r, in SD"},
    "Dominant frequency and organization": {
        "botteron": "From the envelope",
        "df_min_hz": "From, Hz",
        "df_max_hz": "To, Hz",
    },
    "Recurrence": {
        "recurrence_dimension": "Dimensions",
        "recurrence_delay_ms": "Delay, ms",
        "recurrence_threshold": "Threshold, share of range",
        "recurrence_min_line": "Shortest line, samples",
    },
    "Activations": {
        "activation_refractory_ms": "Refractory time, ms",
        "activation_threshold": "Threshold, share of peak",
    },
    "Quality": {"weak_mv": "Too weak below, mV"},
}


def groups(stored: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    values = asdict(markers.Settings(**stored))
    return {
        group: [
            {"name": name, "title": title, "value": json.dumps(values[name]), "switch": isinstance(values[name], bool)}
            for name, title in titles.items()
        ]
        for group, titles in _GROUPS.items()
    }

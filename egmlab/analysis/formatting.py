"""Values as people read them."""

import math
from collections.abc import Sequence
from typing import Any

_NONE = "–"
_SPELLED = {
    "ok": "Usable",
    "carto": "CARTO 3",
    "ensite": "EnSite",
    "ensite_x": "EnSite X",
    "labsystem": "LabSystem Pro",
    "cardiolab": "CardioLab",
    "openep": "OpenEP",
    "wfdb": "WFDB",
    "edf": "EDF",
    "avnrt": "AVNRT",
    "avrt": "AVRT",
    "pentaray": "PentaRay",
    "octaray": "OctaRay",
    "kmeans": "k-means",
    "hdbscan": "HDBSCAN",
    "F": "Female",
    "M": "Male",
}
_MARKER_NAMES = {
    **{
        "icl": "ICL",
        "aci_ms": "ACI, ms",
        "sci_ms": "SCI, ms",
        "cfe_mean_ms": "CFE-mean, ms",
        "cfe_sd_ms": "CFE-SD, ms",
    },
    **{"sampen": "SampEn", "df_hz": "DF, Hz", "oi": "OI", "rr": "RR", "det": "DET", "lam": "LAM"},
    **{"pp_mv": "PP, mV", "cl_ms": "CL, ms", "ws": "WS"},
}


def figure(value: float | str | None) -> str:
    """Three significant digits, but never fewer than the whole part has."""
    if value is None or isinstance(value, str) or not math.isfinite(value):
        return _NONE
    if abs(value) >= 100 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:.{min(6, 2 - math.floor(math.log10(abs(value))))}f}"


def percent(share: float | str | None, digits: int = 1) -> str:
    if share is None or isinstance(share, str) or not math.isfinite(share):
        return _NONE
    return f"{share:.{digits}%}"


def words(code: str | None) -> str:
    """A fixed code, such as "mains_noise", as a label."""
    return _SPELLED.get(code, code.replace("_", " ").capitalize()) if code else _NONE


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def p_value(p: float | None) -> str:
    if p is None:
        return _NONE
    return "< 0.0001" if p < 0.0001 else f"{p:.4f}" if p < 0.1 else f"{p:.3f}"


def cell(value: Any, kind: str = "number") -> str:
    """A cell of a `content.Table`."""
    if isinstance(value, list | tuple):
        first, *others = (cell(each, kind) for each in value)
        if None in value:
            return first
        return f"{first} ± {others[0]}" if len(others) == 1 else f"{first} ({others[0]} to {others[1]})"
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, str) or value is None:
        return _NONE if value is None else value
    shown = {"percent": percent, "bar": percent, "p": p_value, "effect": "{:.2f}".format, "text": str}.get(kind, figure)
    return shown(value).replace("-", "−")  # type: ignore[operator]


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def marker_name(name: str) -> str:
    """A marker's column, as short as an axis needs it."""
    return _MARKER_NAMES.get(name) or words(name)

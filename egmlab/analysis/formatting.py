"""Values as people read them."""

import math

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
    "F": "Female",
    "M": "Male",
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

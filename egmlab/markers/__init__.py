"""The markers of bipolar electrograms, and a verdict on each one's quality. docs/markers.md defines them.

Importing this is cheap: numba, SciPy and pandas load when a function is first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

from egmlab.markers._catalog import MARKERS, QUALITIES, VERSION, Marker
from egmlab.markers._settings import Settings

if TYPE_CHECKING:
    from egmlab.markers._denoise import denoise
    from egmlab.markers._entropy import sample_entropy
    from egmlab.markers._fractionation import Deflections, deflections
    from egmlab.markers._recurrence import Recurrence, recurrence
    from egmlab.markers._table import compute
    from egmlab.markers._waves import activations

__all__ = [
    "MARKERS",
    "QUALITIES",
    "VERSION",
    "Deflections",
    "Marker",
    "Recurrence",
    "Settings",
    "activations",
    "compute",
    "deflections",
    "denoise",
    "recurrence",
    "sample_entropy",
]

_HOMES = {
    "Deflections": "_fractionation",
    "Recurrence": "_recurrence",
    "activations": "_waves",
    "compute": "_table",
    "deflections": "_fractionation",
    "denoise": "_denoise",
    "recurrence": "_recurrence",
    "sample_entropy": "_entropy",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__

"""EGMlab's science: arrays in, arrays out. Subpackages load on first use, so that importing this is instant."""

import importlib
from typing import TYPE_CHECKING, Any

from egmlab.errors import ReadError

if TYPE_CHECKING:
    from egmlab.readers import read

__version__ = "0.1.0"
__all__ = ["NOTICE", "ReadError", "__version__", "read"]

NOTICE = "For research only. EGMlab is not a medical device."

_SUBPACKAGES = frozenset(
    {
        "anonymization",
        "beats",
        "clustering",
        "dispersion",
        "learning",
        "markers",
        "readers",
        "simulation",
        "statistics",
        "tables",
    }
)


def __getattr__(name: str) -> Any:
    if name == "read":
        return importlib.import_module("egmlab.readers").read
    if name in _SUBPACKAGES:
        return importlib.import_module(f"egmlab.{name}")
    raise AttributeError(f"module 'egmlab' has no attribute {name!r}")

"""Statistics for a paper."""

from egmlab.statistics._agreement import Agreement, cohen_kappa, fleiss_kappa, krippendorff_alpha
from egmlab.statistics._confusion import Confusion, confusion

__all__ = ["Agreement", "Confusion", "cohen_kappa", "confusion", "fleiss_kappa", "krippendorff_alpha"]

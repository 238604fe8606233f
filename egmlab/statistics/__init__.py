"""Statistics for a paper."""

from egmlab.statistics._agreement import Agreement, cohen_kappa, fleiss_kappa, krippendorff_alpha
from egmlab.statistics._confusion import Confusion, confusion
from egmlab.statistics._effects import Effect, cliffs_delta, epsilon_squared, hodges_lehmann
from egmlab.statistics._ranks import RankTest, dunn, holm, kruskal_wallis, mann_whitney, munzel_brunner

__all__ = [
    "Agreement",
    "Confusion",
    "Effect",
    "RankTest",
    "cliffs_delta",
    "cohen_kappa",
    "confusion",
    "dunn",
    "epsilon_squared",
    "fleiss_kappa",
    "hodges_lehmann",
    "holm",
    "krippendorff_alpha",
    "kruskal_wallis",
    "mann_whitney",
    "munzel_brunner",
]

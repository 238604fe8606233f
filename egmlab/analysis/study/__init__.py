"""The clustering study of Almeida et al. (2021) on a cohort, as plain values. docs/study.md explains each field."""

from egmlab.analysis.study._results import COLUMNS, Settings, described, fitted
from egmlab.analysis.study._section import cluster_keys, section

__all__ = ["COLUMNS", "Settings", "cluster_keys", "described", "fitted", "section"]

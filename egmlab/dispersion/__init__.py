"""Spatiotemporal dispersion at a catheter site: a detector that needs no labels, and the VAVp analysis."""

from egmlab.dispersion._detector import VERSION, Assessment, assess, score
from egmlab.dispersion.vavp import Description, Histogram, describe, vavp

__all__ = ["VERSION", "Assessment", "Description", "Histogram", "assess", "describe", "score", "vavp"]

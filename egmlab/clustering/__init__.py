"""Classes of electrograms (Almeida et al., 2021): the published five, or a fresh fit on any markers."""

from egmlab.clustering._choice import Choice, choose_k
from egmlab.clustering._features import CARTO_FEATURES, feature_values
from egmlab.clustering._fitting import fit, stability
from egmlab.clustering._kmeans import Clusters, kmeans
from egmlab.clustering._model import METHODS, NOISE, NOT_MEASURED, Model
from egmlab.clustering._published import CLASS_NAMES, PUBLISHED_CENTRES, published_class

__all__ = [
    "CARTO_FEATURES",
    "CLASS_NAMES",
    "METHODS",
    "NOISE",
    "NOT_MEASURED",
    "PUBLISHED_CENTRES",
    "Choice",
    "Clusters",
    "Model",
    "choose_k",
    "feature_values",
    "fit",
    "kmeans",
    "published_class",
    "stability",
]

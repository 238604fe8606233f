"""Classes of electrograms by their ICL, ACI and SCI (Almeida et al., 2021): the published five, or a fresh fit."""

from egmlab.clustering._kmeans import Clusters, kmeans
from egmlab.clustering._published import CLASS_NAMES, PUBLISHED_CENTRES, published_class

__all__ = ["CLASS_NAMES", "PUBLISHED_CENTRES", "Clusters", "kmeans", "published_class"]

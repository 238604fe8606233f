"""A clustering that can be kept, and applied to new electrograms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from egmlab.clustering._features import feature_values, nearest, scaled

METHODS = ("kmeans", "gaussian_mixture", "hdbscan")
NOISE = -1
NOT_MEASURED = -2

_FORMAT_VERSION = 1
_ARRAYS = ("scale_min", "scale_max", "centres")


@dataclass(frozen=True, eq=False)
class Model:
    """Clusters are numbered from 0: in the order of their published classes or, without those, of their centres."""

    method: str
    features: tuple[str, ...]
    scale_min: NDArray[np.float64]  # the values that were scaled to 0
    scale_max: NDArray[np.float64]  # and to 1
    centres: NDArray[np.float64]  # clusters x features, in the features' own units
    matched: tuple[int, ...] = ()  # each cluster's published class, if the features are ICL, ACI and SCI
    parameters: Mapping[str, NDArray[Any]] = field(default_factory=dict, repr=False)  # what else its method needs

    def scale(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return scaled(values, self.scale_min, self.scale_max)

    def predict(self, table: Any) -> NDArray[np.intp]:
        """Each row's cluster; NOISE where HDBSCAN gives none, and NOT_MEASURED where a feature is missing."""
        return self.assign(feature_values(table, self.features))

    def assign(self, values: NDArray[np.float64]) -> NDArray[np.intp]:
        """As `predict`, for rows x features in their own units."""
        complete = np.isfinite(values).all(axis=1)
        labels = np.full(len(values), NOT_MEASURED)
        rule = {"kmeans": self._nearest, "gaussian_mixture": self._likeliest, "hdbscan": self._neighbouring}
        labels[complete] = rule[self.method](self.scale(values[complete]))
        return labels

    def to_dict(self) -> dict[str, Any]:
        """Plain values that JSON can hold."""
        return {
            "format_version": _FORMAT_VERSION,
            "method": self.method,
            "features": list(self.features),
            **{name: getattr(self, name).tolist() for name in _ARRAYS},
            "matched": list(self.matched),
            "parameters": {name: values.tolist() for name, values in self.parameters.items()},
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Model":
        if stored.get("format_version") != _FORMAT_VERSION:
            raise ValueError("This is not a kept clustering, or it was made by a later version of EGMlab.")
        low, high, centres = (np.array(stored[name], dtype=np.float64) for name in _ARRAYS)
        parameters = {name: np.array(values) for name, values in stored["parameters"].items()}
        return cls(
            stored["method"], tuple(stored["features"]), low, high, centres, tuple(stored["matched"]), parameters
        )

    def _nearest(self, points: NDArray[np.float64]) -> NDArray[np.intp]:
        return nearest(points, self.scale(self.centres))

    def _likeliest(self, points: NDArray[np.float64]) -> NDArray[np.intp]:
        parts = zip(self.scale(self.centres), self.parameters["weights"], self.parameters["factors"], strict=True)
        logs = [
            np.log(weight) + np.log(np.diag(factor)).sum() - (((points - mean) @ factor) ** 2).sum(axis=1) / 2
            for mean, weight, factor in parts  # a factor times its transpose is the inverse of the covariance
        ]
        return np.argmax(logs, axis=0)

    def _neighbouring(self, points: NDArray[np.float64]) -> NDArray[np.intp]:
        """That of the nearest fitted point, unless it lies farther off than that cluster's points lie apart."""
        from scipy.spatial import KDTree

        distances, rows = KDTree(self.parameters["points"]).query(points)
        labels = self.parameters["labels"][rows]
        return np.where(distances <= self.parameters["reach"][labels] + 1e-9, labels, NOISE)

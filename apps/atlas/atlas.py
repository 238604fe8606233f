"""A map's points, lesions and values, laid on its surface. docs/maps.md gives the method."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from apps.atlas import layers
from apps.atlas.layers import Layer, Values
from apps.common.database import read_frame
from apps.procedures.files import read_mesh
from apps.procedures.models import Map, Tagging
from egmlab.procedure import LESION_COLUMNS
from egmlab.surfaces import Footprints, Surface


@dataclass(frozen=True)
class Settings:
    reach_mm: float = 5.0
    depth_mm: float = 7.0
    lesion_radius_mm: float = 3.0
    low_voltage_mv: float | None = None  # by the chamber
    weak_signals: bool = False  # whether they count in voltages: scar is weak, but so is poor contact


class Atlas:
    """Make it inside the organization's scope. It then works without a query."""

    def __init__(self, map: Map, settings: Settings | None = None, *, only: Collection[str] | None = None) -> None:
        """`only` names the layers that are needed."""
        self.map, self.settings = map, settings or Settings()
        self.simulated = map.procedure.simulated
        self.uncalibrated = map.points.filter(segment__calibrated=False).exists()
        self.points = layers.points_of(map)
        figures = {name: (name, "float64") for name in LESION_COLUMNS}
        self.lesions = read_frame(map.procedure.lesions.all(), {"number": ("number", "int64"), **figures})
        self.layers = {key: layer for key, layer in layers.layers_of(map).items() if only is None or key in only}
        self.at_points = {
            key: np.where(self.used(key), layer.of_points(self.points), np.nan) for key, layer in self.layers.items()
        }

    def used(self, key: str) -> NDArray[np.bool_]:
        """By point."""
        reasons = self.points["left_out"]
        weak_counts = self.settings.weak_signals and key in layers.VOLTAGES
        return (reasons.isna() | ((reasons == "too_weak") & weak_counts)).to_numpy()

    def left_out(self, key: str) -> dict[str, int]:
        """How many points, by reason."""
        return {str(why): int(count) for why, count in self.points["left_out"][~self.used(key)].value_counts().items()}

    @cached_property
    def surface(self) -> Surface | None:
        mesh = read_mesh(self.map)
        try:
            return Surface(mesh) if mesh else None
        except ValueError:  # it has no area, so the points are all there is to show
            return None

    def on_surface(self, layer: Layer) -> Values:
        spread = self._footprints.nearest if layer.categories else self._footprints.interpolate
        return spread(self.at_points[layer.key])

    @cached_property
    def ablated(self) -> NDArray[np.bool_] | None:
        """By vertex. An export without lesions does not say that nothing was ablated."""
        assert self.surface
        places = positions(self.lesions)
        if not np.isfinite(places).all(axis=1).any():
            return None
        reach_mm, depth_mm = self.settings.lesion_radius_mm, self.settings.depth_mm
        return self.surface.footprints(places, reach_mm=reach_mm, depth_mm=depth_mm).covered()

    def on_wall(self, table: pd.DataFrame, lift_mm: float = 0) -> Values:
        """Where points or lesions meet the surface; NaN for one that is too far from it."""
        if self.surface is None:
            return np.full((len(table), 3), np.nan)
        return self.surface.project(positions(table), depth_mm=self.settings.depth_mm, lift_mm=lift_mm)

    @cached_property
    def _footprints(self) -> Footprints:
        assert self.surface
        reach_mm, depth_mm = self.settings.reach_mm, self.settings.depth_mm
        return self.surface.footprints(positions(self.points), reach_mm=reach_mm, depth_mm=depth_mm)


def positions(table: pd.DataFrame) -> Values:
    return table[["x", "y", "z"]].to_numpy(np.float64)


def tags_of(**taggings: Any) -> dict[str, list[str]]:
    """By point's id. A name that awaits approval is its stand-in."""
    tags = defaultdict(list)
    for point, name in Tagging.objects.filter(**taggings).order_by("name__text").values_list("point", "name__text"):
        tags[str(point)].append(name)
    return dict(tags)

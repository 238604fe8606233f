"""What the map's page and the API are given."""

from typing import Any

import numpy as np
import pandas as pd

from apps.atlas import areas
from apps.atlas.atlas import Atlas, Settings, positions, tags_of
from apps.atlas.layers import Layer, Values
from apps.common.errors import Refused
from apps.patients.services import record_view
from apps.procedures.models import Map

_LIFT_MM = 0.6  # so that the wall does not hide a point's mark


def scene(map: Map, **settings: Any) -> dict[str, Any]:
    atlas = _viewed(map, "map", settings)
    tags = tags_of(point__map=map)
    points = atlas.points[["id", "point_id", "segment", "site", "left_out"]].assign(
        tags=[tags.get(id, []) for id in atlas.points["id"]]
    )
    lesions = atlas.lesions[["number", "duration_ms", "ablation_index"]]
    surface = atlas.surface
    return {
        "simulated": atlas.simulated,
        "uncalibrated": atlas.uncalibrated,
        "surface": surface
        and {"vertices": surface.vertices.round(3).tolist(), "triangles": surface.triangles.tolist()},
        "points": _placed(points, positions(atlas.points), atlas.on_wall(atlas.points, _LIFT_MM)),
        "lesions": _placed(lesions, positions(atlas.lesions), atlas.on_wall(atlas.lesions)),
        "layers": [_described(layer, atlas.at_points[key]) for key, layer in atlas.layers.items()],
    }


def values(map: Map, layer: str, **settings: Any) -> dict[str, Any]:
    atlas = _viewed(map, "map values", settings, only=[layer])
    if layer not in atlas.layers:
        raise Refused("This map has no such layer. Its scene lists those that it has.", field="layer")
    return {
        "layer": _described(atlas.layers[layer], atlas.at_points[layer]),
        "simulated": atlas.simulated,
        "uncalibrated": atlas.uncalibrated,
        "left_out": atlas.left_out(layer),
        "points": _listed(atlas.at_points[layer]),
        "vertices": atlas.surface and _listed(atlas.on_surface(atlas.layers[layer]).round(6)),
    }


def measure_areas(map: Map, **settings: Any) -> dict[str, Any]:
    return areas.areas(_viewed(map, "map areas", settings))


def _viewed(map: Map, what: str, settings: dict[str, Any], only: list[str] | None = None) -> Atlas:
    record_view(map.procedure.patient, what)
    return Atlas(map, Settings(**settings), only=only)


def _described(layer: Layer, at_points: Values) -> dict[str, Any]:
    facts = {name: value for name, value in vars(layer).items() if name != "of_points"}
    categories = [vars(category) for category in layer.categories]
    return facts | {"categories": categories, "point_count": int(np.isfinite(at_points).sum())}


def _placed(table: pd.DataFrame, measured: Values, on_wall: Values) -> list[dict[Any, Any]]:
    def triples(places: Values) -> list[list[float] | None]:
        known = np.isfinite(places).sum(axis=1) == 3
        return [place if whole else None for place, whole in zip(places.round(3).tolist(), known, strict=True)]

    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    places = zip(rows, triples(measured), triples(on_wall), strict=True)
    return [row | {"position": position, "on_wall": wall} for row, position, wall in places]


def _listed(values: Values) -> list[float | None]:
    return np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]

"""How much of a map's surface is of each kind, and how much of that was ablated."""

from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apps.atlas.atlas import Atlas
from apps.atlas.layers import Layer, Values, low_voltage_mv
from apps.common.errors import Conflict

_LOW_VOLTAGE_COLOUR = "#b2182b"


def areas(atlas: Atlas) -> dict[str, Any]:
    if atlas.surface is None:
        raise Conflict("This map has no surface, so it has no areas.")
    threshold = atlas.settings.low_voltage_mv or low_voltage_mv(atlas.map)
    voltage = atlas.on_surface(atlas.layers["bipolar_mv"])
    others = [
        layer
        for key, layer in atlas.layers.items()
        if layer.categories and key not in ("class", "dispersed") and np.isfinite(atlas.at_points[key]).any()
    ]
    low = _region(atlas, voltage, voltage < threshold)
    return {
        "settings": asdict(atlas.settings) | {"low_voltage_mv": threshold},
        "simulated": atlas.simulated,
        "uncalibrated": atlas.uncalibrated,
        "surface_cm2": atlas.surface.area_cm2(),
        "ablated_cm2": None if atlas.ablated is None else atlas.surface.area_cm2(atlas.ablated),
        "points_on_wall": int(np.isfinite(atlas.on_wall(atlas.points)[:, 0]).sum()),
        "left_out": atlas.left_out("bipolar_mv"),
        "lesions_on_wall": int(np.isfinite(atlas.on_wall(atlas.lesions)[:, 0]).sum()),
        "low_voltage": {
            **{"layer": "bipolar_mv", "value": None, "name": f"Below {threshold:g} mV", "colour": _LOW_VOLTAGE_COLOUR},
            **low,
        },
        "dispersion": _regions(atlas, atlas.layers["dispersed"])[1],
        "classes": _regions(atlas, atlas.layers["class"]),
        "others": [region for layer in others for region in _regions(atlas, layer)],
    }


def _regions(atlas: Atlas, layer: Layer) -> list[dict[str, Any]]:
    values = atlas.on_surface(layer)
    return [
        {"layer": layer.key, **asdict(category), **_region(atlas, values, values == category.value)}
        for category in layer.categories
    ]


def _region(atlas: Atlas, values: Values, inside: NDArray[np.bool_]) -> dict[str, Any]:
    """Where nothing was measured, the area is unknown, not 0."""
    assert atlas.surface
    mapped = atlas.surface.area_cm2(np.isfinite(values))
    area = atlas.surface.area_cm2(inside)
    ablated = atlas.surface.area_cm2(inside & atlas.ablated) if mapped and atlas.ablated is not None else None
    return {
        "area_cm2": area if mapped else None,
        "mapped_cm2": mapped,
        "share": area / mapped if mapped else None,
        "ablated_cm2": ablated,
        "ablated_share": ablated / area if area and ablated is not None else None,
    }

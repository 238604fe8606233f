"""Maps as VTK files, with their areas."""

from pathlib import Path

import numpy as np
import pandas as pd
from django.utils.text import slugify

from apps.atlas.areas import areas
from apps.atlas.atlas import Atlas, Settings, positions
from apps.atlas.layers import Layer, Values
from apps.exports import scope
from apps.exports.dictionary import TABLES, Column
from apps.exports.parts import Part
from egmlab.writers import write_vtk

_ABLATED = Column("number", "1 where the wall is within the lesion radius of a lesion.")
_OF_LESIONS = {
    name: each for name, each in TABLES["lesions"].items() if not each.lookup and name not in ("x", "y", "z")
}


def as_vtk(part: Part) -> None:
    with part.transaction():
        maps = list(scope.maps(part.export).filter(procedure=part.procedure))
    for done, map in enumerate(maps, 1):
        with part.transaction():
            atlas = Atlas(map, Settings(**part.export.map_settings))
        with part.package.files(part.folder) as folder:
            _write(part, atlas, folder)
        if atlas.surface:
            part.package.add("areas", _areas(part, atlas))
        part.report(done / len(maps))


def _write(part: Part, atlas: Atlas, folder: Path) -> None:
    filled = {_name(layer): layer for key, layer in atlas.layers.items() if np.isfinite(atlas.at_points[key]).any()}
    described = {name: _column(layer) for name, layer in filled.items()}
    title = " ".join(part.remarks)
    part.package.simulated |= any(layer.simulated for layer in filled.values())

    def cloud(name: str, table: pd.DataFrame, values: dict[str, Values], columns: dict[str, Column]) -> None:
        placed = np.isfinite(positions(table)).all(axis=1)
        if placed.any():
            arrays = {array: numbers[placed] for array, numbers in values.items()}
            write_vtk(
                folder / f"map{atlas.map.number}_{name}.vtk", positions(table)[placed], values=arrays, title=title
            )
            part.package.describe(f"{name}.vtk", columns)

    if surface := atlas.surface:
        values = {name: atlas.on_surface(layer) for name, layer in filled.items()}
        if atlas.ablated is not None:
            values["ablated"] = atlas.ablated.astype(np.float64)
        path = folder / f"map{atlas.map.number}_surface.vtk"
        write_vtk(path, surface.vertices, triangles=surface.triangles, values=values, title=title)
        part.package.describe("surface.vtk", {name: described.get(name, _ABLATED) for name in values})
    at_points = {name: atlas.at_points[layer.key] for name, layer in filled.items()}
    numbers = {"point_id": atlas.points["point_id"].to_numpy(np.float64)}
    cloud("points", atlas.points, numbers | at_points, {"point_id": TABLES["points"]["point_id"]} | described)
    cloud(
        "lesions", atlas.lesions, {name: atlas.lesions[name].to_numpy(np.float64) for name in _OF_LESIONS}, _OF_LESIONS
    )


def _name(layer: Layer) -> str:
    """A label set's or a model's key is its id, which tells nothing in ParaView's list."""
    kind, _, id = layer.key.partition("_")
    if layer.group not in ("Labels", "Predictions"):
        return layer.key
    return f"{kind}_{slugify(layer.label)[:40]}_{id[:8]}".replace("-", "_")


def _column(layer: Layer) -> Column:
    categories = "; ".join(f"{each.value}: {each.name.removeprefix(f'{each.value} ')}" for each in layer.categories)
    sentences = [layer.label, categories, "It comes of simulated data" if layer.simulated else "", "NaN is no data"]
    return Column("number", ". ".join(filter(None, sentences)) + ".", layer.unit)


def _areas(part: Part, atlas: Atlas) -> pd.DataFrame:
    found = areas(atlas)
    whole_cm2, ablated_cm2 = found["surface_cm2"], found["ablated_cm2"]
    whole = {
        "region": "Whole surface",
        "simulated": atlas.simulated,
        "area_cm2": whole_cm2,
        "ablated_cm2": ablated_cm2,
        "ablated_share": None if ablated_cm2 is None else ablated_cm2 / whole_cm2,
    }
    regions = [
        region | {"region": region["name"], "layer": _name(layer), "simulated": atlas.simulated or layer.simulated}
        for region in (found["low_voltage"], found["dispersion"], *found["classes"], *found["others"])
        for layer in [atlas.layers[region["layer"]]]
    ]
    return pd.DataFrame([whole, *regions]).assign(
        patient=part.procedure.patient.pseudonym,
        procedure=str(part.procedure.id),
        map=atlas.map.number,
        chamber=atlas.map.chamber or None,
        calibrated=not atlas.uncalibrated,
    )

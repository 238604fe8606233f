"""The areas of low voltage, of dispersion and of each class, on the maps that have a surface and points."""

from datetime import datetime
from functools import lru_cache
from itertools import groupby
from typing import Any
from uuid import UUID

import numpy as np

from apps.atlas.areas import areas
from apps.atlas.atlas import Atlas, Settings
from apps.cohorts.models import Cohort
from apps.jobs.runs import Run
from apps.procedures.models import CHAMBERS, Map
from apps.reports.subject import Subject
from egmlab.analysis.content import Block, Column, Section, Table, Text
from egmlab.analysis.formatting import counted, figure
from egmlab.analysis.summary_sections import UNCALIBRATED

ORDER = 60

Found = dict[str, Any]
_FIGURES = {
    "area_cm2": Column("Area, cm²"),
    "share": Column("Of mapped area", "percent"),
    "ablated_cm2": Column("Ablated, cm²"),
    "ablated_share": Column("Ablated share", "percent"),
}


def prepare(run: Run, cohort: Cohort) -> None:
    """Fills the cache a map at a time, so that `build` does not hold its transaction for long."""
    with run.transaction():
        maps = _maps(Subject.of_cohort(cohort))
    for done, map in enumerate(maps):
        run.report(0.4 * done / len(maps))
        with run.transaction():
            _measured(map.id, map.procedure.changed_at)


def build(subject: Subject) -> Section:
    found = [
        {"patient": str(patient.id), "pseudonym": patient.pseudonym, "procedure": str(map.procedure), **measured}
        for map in _maps(subject)
        for patient in [map.procedure.patient]
        if (measured := _measured(map.id, map.procedure.changed_at))
    ]
    if not found:
        return Section("Areas", empty="No map has both a surface and points.", data={"maps": []})
    blocks: list[Block] = [*map(_of_map, found)] if subject.patient else [*_by_chamber(found), _by_map(found)]
    if weak := sum(each["left_out"].get("too_weak", 0) for each in found):
        left_out = f"Left out, as too weak to measure: {counted(weak, 'point')}."
        blocks.append(Text(f"{left_out} They may be scar, so low voltage may be larger. See each map's page.", "hint"))
    if any(each["uncalibrated"] for each in found):
        blocks.append(Text(UNCALIBRATED, "hint"))
    return Section("Areas", blocks, methods=[_method()], data={"maps": found})


def _maps(subject: Subject) -> list[Map]:
    maps = subject.maps.filter(point_count__gt=0, triangle_count__gt=0).select_related("procedure__patient")
    return list(maps.order_by("procedure__patient__pseudonym", "procedure__created_at", "number"))


@lru_cache(maxsize=2048)
def _measured(id: UUID, changed_at: datetime) -> Found | None:
    """`changed_at` outdates the cache."""
    map = Map.objects.select_related("procedure").filter(id=id).first()
    if map is None or (atlas := Atlas(map, only=("bipolar_mv", "class", "dispersed"))).surface is None:
        return None
    return {"map": str(id), "number": map.number, "chamber": map.chamber, "points": map.point_count, **areas(atlas)}


def _regions(found: Found) -> list[Found]:
    return [found["low_voltage"], found["dispersion"], *found["classes"]]


def _name(region: Found, uncalibrated: bool) -> str:
    return f"Class {region['name']}{' †' * uncalibrated}" if region["layer"] == "class" else str(region["name"])


def _of_map(found: Found) -> Table:
    regions = [region for region in _regions(found) if region["mapped_cm2"]]
    chamber = CHAMBERS.get(found["chamber"], "").lower()
    ablated = (
        "The export holds no lesions"
        if found["ablated_cm2"] is None
        else f"Of it, {figure(found['ablated_cm2'])} cm² was ablated"
    )
    return Table(
        ", ".join(filter(None, [f"Map {found['number']} of {found['procedure']}", chamber])),
        [Column("Region", "text"), Column("Mapped, cm²"), *_FIGURES.values()],
        [[_name(each, found["uncalibrated"]), each["mapped_cm2"], *map(each.get, _FIGURES)] for each in regions],
        note=f"The whole surface has {figure(found['surface_cm2'])} cm². {ablated}."
        + " No usable point lies near it." * (not regions),
        colours=[region["colour"] for region in regions],
    )


def _by_chamber(found: list[Found]) -> list[Table]:
    """A patient counts once, or a chamber that was mapped again would weigh double."""
    tables = []
    ranked = sorted(found, key=lambda each: (each["chamber"], each["low_voltage"]["mapped_cm2"]))
    for chamber, maps in groupby(ranked, lambda each: each["chamber"]):
        chosen = list({each["patient"]: each for each in maps}.values())
        uncalibrated = any(each["uncalibrated"] for each in chosen)
        across = list(zip(*map(_regions, chosen), strict=True))
        rows = [
            [
                _name(alike[0], uncalibrated),
                sum(region["area_cm2"] is not None for region in alike),
                *(_quartiles([region[name] for region in alike]) for name in _FIGURES),
            ]
            for alike in across
        ]
        tables.append(
            Table(
                f"Areas, {CHAMBERS.get(chamber, 'chamber unknown').lower()}",
                [Column("Region", "text"), Column("Patients"), *_FIGURES.values()],
                rows,
                note="Median (quartiles) over patients, each by their most widely mapped map of this chamber. "
                "What was ablated is over those whose export holds lesions.",
                colours=[alike[0]["colour"] for alike in across],
            )
        )
    return tables


def _quartiles(values: list[float | None]) -> tuple[float, ...] | None:
    known = [value for value in values if value is not None]
    return tuple(np.percentile(known, [50, 25, 75]).tolist()) if known else None


def _by_map(found: list[Found]) -> Table:
    titles = [
        "Surface",
        "Ablated",
        "Low voltage",
        "Dispersed",
        *(f"Class {each['value']}" for each in found[0]["classes"]),
    ]
    rows = [
        [
            *(each["pseudonym"], f"{each['number']} of {each['procedure']}", each["chamber"] or None),
            *(each["surface_cm2"], each["ablated_cm2"], *(region["area_cm2"] for region in _regions(each))),
        ]
        for each in found
    ]
    columns = [*(Column(title, "text") for title in ("Patient", "Map", "Chamber")), *map(Column, titles)]
    return Table("Areas by map, cm²", columns, rows, folded=True)


def _method() -> str:
    settings = Settings()
    return (
        f"Mapping points within {settings.depth_mm:g} mm of the chamber's mesh were projected onto it, leaving out "
        f"saturated points and poor signals, and their values were spread up to {settings.reach_mm:g} mm along the "
        "surface: voltages by inverse-distance weighting, and classes from the nearest point. Low voltage was a "
        "bipolar voltage below 0.5 mV (1.5 mV in a ventricle), and the surface within "
        f"{settings.lesion_radius_mm:g} mm of a lesion counted as ablated."
    )

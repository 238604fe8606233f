"""What a map can be coloured by."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import Q, QuerySet
from numpy.typing import NDArray

from apps.common.database import read_frame
from apps.labels import consensus
from apps.labels.models import LabelSet
from apps.procedures.models import Map, Segment
from apps.training import predictions
from apps.training.models import ModelVersion
from egmlab.analysis.figures import CLASS_COLOURS
from egmlab.clustering import CLASS_NAMES
from egmlab.markers import MARKERS

Values = NDArray[np.float64]

_VENTRICLES = ("LV", "RV")
_NO, _YES = "#2166ac", "#b2182b"
VOLTAGES = ("bipolar_mv", "unipolar_mv", "pp_mv")
_RED_WHEN_HIGH = ("icl", "sampen", "df_hz")
_MARKER_RANGES = {"cfe_mean_ms": (50.0, 120.0)}
_OWN_FIGURES = ("x", "y", "z", "bipolar_mv", "unipolar_mv", "lat_ms", "impedance_ohm", "force_g")
_POINT_COLUMNS = {
    "id": ("id", "object"),
    "point_id": ("point_id", "int64"),
    "segment": ("segment", "object"),
    "site": ("segment__site", "object"),
    "saturated": ("saturated", "bool"),
    "location_only": ("location_only", "bool"),
    "quality": ("segment__markers__quality", "object"),
    "class": ("segment__markers__published_class", "float64"),
    "fractionated": ("segment__markers__fractionated", "boolean"),
    "dispersion_score": ("segment__site__site_markers__dispersion_score", "float64"),
    "dispersed": ("segment__site__site_markers__dispersed", "boolean"),
    **{name: (name, "float64") for name in _OWN_FIGURES},
    **{name: (f"segment__markers__{name}", "float64") for name in MARKERS},
}


@dataclass(frozen=True)
class Category:
    value: int
    name: str
    colour: str


@dataclass(frozen=True, kw_only=True)
class Layer:
    key: str
    label: str
    group: str
    of_points: Callable[[pd.DataFrame], Values] = field(repr=False)  # from `points_of`; NaN is no value
    unit: str = ""
    categories: tuple[Category, ...] = ()
    range: tuple[float, float] | None = None  # the field's usual one
    red_when_high: bool = False
    depends_on_voltage: bool = False
    simulated: bool = False  # even on a real map, such as the output of a model that learnt from simulated data


def points_of(map: Map) -> pd.DataFrame:
    """With `left_out`: why a point's figures are not used. One that came without its signal has no verdict."""
    points = read_frame(map.points.order_by("point_id", "id"), _POINT_COLUMNS)
    reasons = points["quality"].fillna("not_measured").mask(points["segment"].isna() | (points["quality"] == "ok"))
    reasons = reasons.mask(points["location_only"], "location_only").mask(points["saturated"], "saturated")
    return points.assign(left_out=reasons)


def segments_of(map: Map) -> QuerySet[Segment]:
    """The electrograms of its points, and their sites."""
    return Segment.objects.filter(
        Q(id__in=map.points.values("segment")) | Q(id__in=map.points.values("segment__site")),
        procedure=map.procedure_id,
    )


def low_voltage_mv(map: Map) -> float:
    return 1.5 if map.chamber in _VENTRICLES else 0.5


def layers_of(map: Map) -> dict[str, Layer]:
    layers = [*_of_the_system(map), *_of_the_signals(), *_labels(map), *_predictions(map)]
    return {layer.key: layer for layer in layers}


def _of_the_system(map: Map) -> list[Layer]:
    own = partial(_stored, group="Mapping system")
    scar_mv = 0.5 if map.chamber in _VENTRICLES else 0.1
    return [
        own("bipolar_mv", label="Bipolar voltage", unit="mV", range=(scar_mv, low_voltage_mv(map))),
        own("unipolar_mv", label="Unipolar voltage", unit="mV"),
        own("lat_ms", label="Activation time", unit="ms"),
        own("impedance_ohm", label="Impedance", unit="Ω"),
        own("force_g", label="Contact force", unit="g", red_when_high=True),
    ]


def _of_the_signals() -> list[Layer]:
    classes = tuple(Category(number, f"{number} {name}", CLASS_COLOURS[number]) for number, name in CLASS_NAMES.items())
    classing = partial(_stored, group="Classes", depends_on_voltage=True)
    return [
        classing("class", label="Electrogram class", categories=classes),
        classing("fractionated", label="CARTO criterion", categories=_either("Fractionated")),
        _stored("dispersion_score", label="Dispersion score", group="Dispersion", range=(0, 1), red_when_high=True),
        _stored("dispersed", label="Dispersion", group="Dispersion", categories=_either("Dispersed")),
        *(
            _stored(
                name,
                label=marker.label,
                group="Markers",
                unit=marker.unit,
                range=_MARKER_RANGES.get(name),
                red_when_high=name in _RED_WHEN_HIGH,
                depends_on_voltage=marker.depends_on_voltage,
            )
            for name, marker in MARKERS.items()
        ),
    ]


def _labels(map: Map) -> list[Layer]:
    def values(label_set: LabelSet, points: pd.DataFrame) -> Values:
        found = consensus.table(label_set, segments_of(map))
        return _by_segment(points, found["segment"], _numbered(label_set, found["label"]))

    return [
        Layer(
            key=f"label_{label_set.id.hex}",
            label=label_set.name,
            group="Labels",
            categories=_classes(label_set),
            of_points=partial(values, label_set),
        )
        for label_set in LabelSet.objects.exclude(kind=Segment.Kind.BEAT)
    ]


def _predictions(map: Map) -> Iterator[Layer]:
    """Of each model that has scored this procedure: its class and, if it has a positive one, that one's probability."""

    def values(version: ModelVersion, column: str, points: pd.DataFrame) -> Values:
        found = predictions.table(version, segments_of(map)).reset_index()
        numbers = _numbered(version.label_set, found[column]) if column == "label" else found[column]
        return _by_segment(points, found["segment"], numbers)

    scored = predictions.standing().filter(segment__procedure=map.procedure_id).values("model")
    versions = ModelVersion.objects.filter(id__in=scored).exclude(label_set__kind=Segment.Kind.BEAT)
    for version in versions.select_related("label_set").order_by("-promoted", "-created_at"):
        layer = partial(Layer, group="Predictions", simulated=version.simulated)
        yield layer(
            key=f"prediction_{version.id.hex}",
            label=str(version),
            categories=tuple(each for each in _classes(version.label_set) if each.value in version.places),
            of_points=partial(values, version, "label"),
        )
        if version.positive is not None:
            yield layer(
                key=f"probability_{version.id.hex}",
                label=f"{version}, probability of {version.positive}",
                range=(0, 1),
                red_when_high=True,
                of_points=partial(values, version, f"p_{version.positive}"),
            )


def _stored(key: str, **facts: Any) -> Layer:
    return Layer(key=key, of_points=lambda points: points[key].to_numpy(np.float64, na_value=np.nan), **facts)


def _either(name: str) -> tuple[Category, ...]:
    return Category(0, f"Not {name.lower()}", _NO), Category(1, name, _YES)


def _classes(label_set: LabelSet) -> tuple[Category, ...]:
    return tuple(Category(value, each["name"], each["colour"]) for value, each in enumerate(label_set.classes))


def _numbered(label_set: LabelSet, names: pd.Series) -> pd.Series:
    return names.map({name: value for value, name in enumerate(label_set.class_names)})


def _by_segment(points: pd.DataFrame, segments: pd.Series, values: pd.Series) -> Values:
    """Each point takes the value of its electrogram or, failing that, of its site."""
    known = dict(zip(segments.astype(str), values, strict=True))
    pairs = zip(points["segment"], points["site"], strict=True)
    return np.array([known.get(own, known.get(site, np.nan)) for own, site in pairs], dtype=np.float64)

"""Every table that an export can hold, and its columns. This is the allow-list: no other value gets into a table."""

from dataclasses import dataclass, replace

from egmlab.clustering import CLASS_NAMES
from egmlab.markers import MARKERS, QUALITIES

DTYPES = {"text": "str", "number": "float64", "integer": "Int64", "boolean": "boolean"}


@dataclass(frozen=True)
class Column:
    type: str  # a key of DTYPES
    meaning: str
    unit: str = ""
    lookup: str | None = None  # where it is stored, unless under its own name


Columns = dict[str, Column]


def _text(meaning: str, lookup: str | None = None) -> Column:
    return Column("text", meaning, "", lookup)


def _number(meaning: str, unit: str = "") -> Column:
    return Column("number", meaning, unit)


def _through(relation: str, **columns: Column) -> Columns:
    return {name: replace(column, lookup=f"{relation}__{column.lookup or name}") for name, column in columns.items()}


def _whose(procedure: str = "procedure") -> Columns:
    return _through(
        procedure,
        patient=_text("The patient's pseudonym.", "patient__pseudonym"),
        procedure=_text("The procedure's id.", "id"),
        simulated=Column("boolean", "It is, or comes of, simulated data."),
    )


_SEGMENT = {
    **_whose(),
    "segment": _text("The id of the electrogram, site or beat. Tables join on it.", "id"),
    "recording": Column("integer", "Its number in the procedure, from 1.", lookup="recording__number"),
    "start_ms": Column("number", "From the start of the recording.", "ms", "from_ms"),
    "duration_ms": Column("number", "The length of the segment.", "ms", "length_ms"),
    "catheter": _text("The catheter that recorded it."),
}
_CHANNEL = {"channel": _text("The bipole. A name that awaits approval has a stand-in.", "channel__name__text")}
_SOUNDNESS = {
    "is_reference": Column("boolean", "Its catheter took no mapping point here, while another did. Reports omit it."),
    "saturated": Column("boolean", "The amplifier saturated at its mapping point. Reports omit it."),
    "calibrated": Column("boolean", "If false, voltages, and all that depends on them, are in doubt."),
}
_METHOD = _text("The id of the code versions and settings that measured it, in the table of methods.")
_PLACE = {axis: _number("Position, in the mapping system's own frame.", "mm") for axis in "xyz"}
_MAP = "The map's number in the procedure, from 1."
_LABEL_SET = {"label_set": _text("The label set's name."), "label_set_id": _text("The label set's id.")}
ANY_SEGMENT = {
    **_SEGMENT,
    **_CHANNEL,
    "kind": _text("site, electrogram or beat."),
    "quality": _text("Of an electrogram. Reports and maps use only ok.", "markers__quality"),
}

TABLES: dict[str, Columns] = {
    "electrograms": {
        **_SEGMENT,
        **_CHANNEL,
        "site": _text("The segment id of the site that it is a bipole of."),
        **_SOUNDNESS,
        **_through(
            "markers",
            quality=_text(f"One of {', '.join(QUALITIES)}. Reports and maps use only ok. Empty until it is measured."),
            published_class=Column("integer", "; ".join(f"{key} {name}" for key, name in CLASS_NAMES.items()) + "."),
            fractionated=Column("boolean", "By the CARTO criterion."),
            **{name: _number(f"{marker.label}.", marker.unit) for name, marker in MARKERS.items()},
            method=_METHOD,
        ),
    },
    "sites": {
        **_SEGMENT,
        **_SOUNDNESS,
        **_through(
            "site_markers",
            dispersion_score=_number("From 0 to 1."),
            dispersed=Column("boolean", "The score is 0.5 or more."),
            span=_number("The share of the cycle over which neighbouring bipoles fire in turn."),
            cl_ms=_number("Cycle length.", "ms"),
            not_judged=_text("Why there is no score."),
            vavp_mean_mv=_number("The mean of VAVp, the largest absolute voltage among the bipoles.", "mV"),
            vavp_skewness=_number("The skewness of VAVp."),
            vavp_kurtosis=_number("The excess kurtosis of VAVp, corrected for bias."),
            method=_METHOD,
        ),
    },
    "points": {
        **_whose("map__procedure"),
        "map": Column("integer", _MAP, lookup="map__number"),
        "point_id": Column("integer", "Its number on the mapping system."),
        **_PLACE,
        "bipolar_mv": _number("As the system wrote it. It is no measurement if the point is saturated.", "mV"),
        "unipolar_mv": _number("As the system wrote it. It is no measurement if the point is saturated.", "mV"),
        "lat_ms": _number("Local activation time, from the reference.", "ms"),
        "impedance_ohm": _number("Impedance.", "ohm"),
        "force_g": _number("Contact force.", "g"),
        "saturated": Column("boolean", "Its voltage is the amplifier's whole range. Maps and areas omit it."),
        "location_only": Column("boolean", "It marks a place, and measures nothing."),
        "tags": Column("text", "Joined by semicolons. A name that awaits approval has a stand-in.", lookup="tag_list"),
        "recording": Column("integer", "The number of the recording with its signal.", lookup="recording__number"),
        "channel": _text("Its bipole in that recording.", "segment__channel__name__text"),
        "segment": _text("The id of its electrogram."),
    },
    "lesions": {
        **_whose(),
        "number": Column("integer", "Its number in the procedure, from 1."),
        **_PLACE,
        "duration_ms": _number("Time of ablation.", "ms"),
        "force_g": _number("Mean contact force.", "g"),
        "max_power_w": _number("Highest power.", "W"),
        "max_temperature_c": _number("Highest temperature.", "°C"),
        "impedance_ohm": _number("Impedance at the start.", "ohm"),
        "impedance_drop_ohm": _number("Fall of impedance.", "ohm"),
        "fti_gs": _number("Force-time integral.", "g s"),
        "ablation_index": _number("The system's index of the lesion."),
    },
    "labels": {**ANY_SEGMENT, **_LABEL_SET, "label": _text("The class that the label set's rule gives.")},
    "votes": {
        **{name: _SEGMENT[name] for name in ("patient", "simulated", "segment")},
        **_LABEL_SET,
        "source": _text("The id of who or what gave the label. Raters' names are not exported."),
        "source_kind": _text("rater, tag, file, model, simulator or expert."),
        "counts": Column("boolean", "It is a vote. A reference to check against, or an expert's verdict, is not."),
        "label": _text("The source's current label."),
    },
    "predictions": {
        **ANY_SEGMENT,
        "model": _text("The model's name and version."),
        "model_id": _text("The model's id."),
        "trained_on_patient": Column("boolean", "The model learnt from this patient, so this is no test of it."),
        "label": _text("The class that the model chose."),
        "probability": _number("Of that class, from 0 to 1."),
    },
    "probabilities": {
        **{name: _SEGMENT[name] for name in ("patient", "simulated", "segment")},
        "model_id": _text("The model's id."),
        "label": _text("Each of the model's classes in turn."),
        "probability": _number("Of that class, from 0 to 1."),
    },
    "recordings": {
        **_whose(),
        "recording": Column("integer", "Its number in the procedure, from 1.", lookup="number"),
        "fs_hz": _number("Sampling rate.", "Hz"),
        "n_samples": Column("integer", "In each channel."),
        "record": _text("The path of its WFDB record, without an ending."),
    },
    "areas": {
        **_whose(),
        "map": Column("integer", _MAP),
        "chamber": _text("LA, RA, LV or RV, where it is known."),
        "calibrated": Column("boolean", "If false, the areas of the classes are in doubt."),
        "layer": _text("The array that the region is taken from; empty for the whole surface."),
        "region": _text("A class, a label, low voltage or the whole surface."),
        "area_cm2": _number("Empty if the layer has no value on the surface.", "cm²"),
        "mapped_cm2": _number("Where the layer has a value.", "cm²"),
        "share": _number("Of the mapped area, from 0 to 1."),
        "ablated_cm2": _number("Empty if the procedure has no lesions.", "cm²"),
        "ablated_share": _number("Of the region, from 0 to 1."),
    },
    "patients": {
        "patient": _text("The pseudonym.", "pseudonym"),
        "simulated": Column("boolean", "The patient is simulated."),
        "age_years": Column("integer", "90 stands for 90 or older.", "years"),
        "sex": _text("F or M."),
        "diagnosis": _text("Where the source names one that EGMlab knows."),
    },
    "methods": {"method": _text("Its id."), "description": _text("Its code versions and settings, as JSON.")},
    "about": {"fact": _text("What the row tells."), "value": _text("Its value.")},
}

"""The results of a patient or a cohort, as plain values. docs/results.md explains each field."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

import egmlab
from egmlab.clustering import CLASS_NAMES
from egmlab.markers import MARKERS, QUALITIES

_BINS = 30

# The columns that `summarize` reads, with their dtypes.
_PLACE = {"patient": "category", "catheter": "category", "is_reference": "bool", "calibrated": "bool"}
ELECTROGRAM_COLUMNS = _PLACE | {"quality": "category", "published_class": "float64", "fractionated": "boolean"}
ELECTROGRAM_COLUMNS |= dict.fromkeys(MARKERS, "float64")
_OF_SITES = {"score": "dispersion_score", "vavp_kurtosis": "vavp_kurtosis", "vavp_skewness": "vavp_skewness"}
SITE_COLUMNS = _PLACE | {"dispersed": "boolean"} | dict.fromkeys(_OF_SITES.values(), "float64")


def summarize(
    electrograms: pd.DataFrame,
    sites: pd.DataFrame,
    *,
    patients: Mapping[str, Mapping[str, Any]],
    counts: Mapping[str, int],
    methods: Sequence[Mapping[str, Any]],
) -> dict[str, Any]:
    """`patients` describes each value of the tables' `patient` column. A row with no quality is not measured yet."""
    mapping, mapping_sites = electrograms[~electrograms["is_reference"]], sites[~sites["is_reference"]]
    usable = mapping[mapping["quality"] == "ok"]
    uncalibrated = int((~usable["calibrated"]).sum())
    by_voltage = ["classes", "fractionated", *(name for name, marker in MARKERS.items() if marker.depends_on_voltage)]
    qualities = mapping["quality"].value_counts()
    return {
        "notice": egmlab.NOTICE,
        "simulated": any(patient["simulated"] for patient in patients.values()),
        "counts": {
            "patients": len(patients),
            **counts,
            "sites": len(mapping_sites),
            "electrograms": len(mapping),
            "usable_electrograms": len(usable),
            "reference_electrograms": len(electrograms) - len(mapping),
            "unmeasured_electrograms": int(electrograms["quality"].isna().sum()),
        },
        "quality": {quality: int(qualities.get(quality, 0)) for quality in QUALITIES},
        "uncalibrated": {"count": uncalibrated, "affects": by_voltage if uncalibrated else []},
        "classes": [
            {"class": number, "name": name, **_part(usable["published_class"] == number)}
            for number, name in CLASS_NAMES.items()
        ],
        "fractionated": _part(usable["fractionated"]),
        "markers": {
            name: {
                "label": marker.label,
                "unit": marker.unit,
                **quartiles(usable[name]),
                "uncalibrated": bool(uncalibrated and marker.depends_on_voltage),
                "histogram": _histogram(usable[name]),
            }
            for name, marker in MARKERS.items()
        },
        "dispersion": _dispersion(mapping_sites[mapping_sites["dispersed"].notna()]),
        "by_catheter": _by_catheter(electrograms, sites),
        "by_patient": _by_patient(mapping, mapping_sites, patients),
        "methods": list(methods),
    }


def quartiles(values: pd.Series) -> dict[str, Any]:
    known = values.dropna().to_numpy(float)
    q1, median, q3 = np.percentile(known, [25, 50, 75]).tolist() if len(known) else (None, None, None)
    return {"n": len(known), "median": median, "q1": q1, "q3": q3}


def _dispersion(judged: pd.DataFrame) -> dict[str, Any]:
    def described(sites: pd.DataFrame) -> dict[str, Any]:
        return {
            name: {**quartiles(sites[column]), **moments(sites[column]), "histogram": _histogram(sites[column])}
            for name, column in _OF_SITES.items()
        }

    dispersed = judged["dispersed"].astype(bool)
    by_class = {"dispersed": described(judged[dispersed]), "not_dispersed": described(judged[~dispersed])}
    return {"judged": len(judged), **_part(dispersed), **described(judged), "by_class": by_class}


def moments(values: pd.Series) -> dict[str, float | None]:
    known = np.sort(values.dropna().to_numpy(float))  # so that the order of the rows changes no last digit
    return {
        "mean": float(known.mean()) if len(known) else None,
        "sd": float(known.std(ddof=1)) if len(known) > 1 else None,
    }


def _part(flags: pd.Series) -> dict[str, Any]:
    known = flags.dropna()
    return {"count": int(known.sum()), "share": float(known.mean()) if len(known) else None}


def _histogram(values: pd.Series) -> dict[str, list[Any]]:
    """The outer bins take the outermost half percent each, so that one outlier does not flatten the plot."""
    known = values.dropna().to_numpy(float)
    if not len(known):
        return {"edges": [], "counts": []}
    low, high = np.percentile(known, [0.5, 99.5])
    steps = np.diff(np.unique(known).round(9))
    step = steps[steps > 0].min(initial=np.inf)
    if np.isfinite(step) and (high - low) / step < 10 * _BINS:
        # Counts and whole milliseconds lie on a grid, and bins that cut across it would draw a comb.
        width = step * max(1, np.ceil((high - low) / step / _BINS))
        first = known.min() + step * (np.floor((low - known.min()) / step) - 0.5)
        edges = first + width * np.arange((high - first) // width + 2)
    else:
        edges = np.linspace(low, high, _BINS + 1) if high - low > 1e-9 else np.array([low - 0.5, low + 0.5])
    counts, _ = np.histogram(known.clip(edges[0], edges[-1]), edges)
    return {"edges": edges.tolist(), "counts": counts.tolist()}


def _by_catheter(electrograms: pd.DataFrame, sites: pd.DataFrame) -> list[dict[str, Any]]:
    keys = ["is_reference", "catheter"]
    sites_of = dict(iter(sites.groupby(keys, observed=True)))
    return [
        {"catheter": key[1], "is_reference": bool(key[0]), **_brief(group, sites_of.get(key, sites[:0]))}
        for key, group in electrograms.groupby(keys, observed=True)
    ]


def _by_patient(
    electrograms: pd.DataFrame, sites: pd.DataFrame, patients: Mapping[str, Mapping[str, Any]]
) -> list[dict[str, Any]]:
    rows, site_rows = (table.groupby("patient", observed=True).indices for table in (electrograms, sites))
    return [
        {**patient, **_brief(electrograms.iloc[rows.get(key, [])], sites.iloc[site_rows.get(key, [])])}
        for key, patient in patients.items()
    ]


def _brief(electrograms: pd.DataFrame, sites: pd.DataFrame) -> dict[str, Any]:
    usable = electrograms[electrograms["quality"] == "ok"]
    return {
        "electrograms": len(electrograms),
        "usable_electrograms": len(usable),
        "uncalibrated": bool((~usable["calibrated"]).any()),
        "class_shares": [_part(usable["published_class"] == number)["share"] for number in CLASS_NAMES],
        "fractionated_share": _part(usable["fractionated"])["share"],
        "dispersed_share": _part(sites["dispersed"])["share"],
        "vavp_kurtosis": quartiles(sites["vavp_kurtosis"][sites["dispersed"].notna()])["median"],
        "medians": {name: quartiles(usable[name])["median"] for name in MARKERS},
    }

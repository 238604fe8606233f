"""The study's numbers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from egmlab import clustering, statistics
from egmlab.analysis.summary import quartiles
from egmlab.clustering import CARTO_FEATURES, Choice, Model
from egmlab.clustering._features import scaled
from egmlab.markers import MARKERS

NINE_MARKERS = ("sampen", "df_hz", "oi", "rr", "det", "lam", "pp_mv", "cl_ms", "ws")
COLUMNS = {"id": "str", "patient": "category", "calibrated": "bool", "fractionated": "bool"}
COLUMNS |= dict.fromkeys(MARKERS, "float64")
SCATTER_POINTS = 1500
_TRACES_A_CLUSTER = 2

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Settings:
    method: str = "kmeans"
    features: Sequence[str] = CARTO_FEATURES
    k: int | None = None  # the suggested one
    restarts: int = 50
    min_share: float = 0.02
    resamples: int = 50
    seed: int = 0


def fitted(table: pd.DataFrame, settings: Settings, report: Progress) -> tuple[Model, Choice | None]:
    values = clustering.feature_values(table, settings.features)
    values = values[np.isfinite(values).all(axis=1)]
    k, choice = settings.k, None
    if len(values) and settings.method != "hdbscan" and (k is None or len(np.unique(values, axis=0)) > 2):
        points = scaled(values, values.min(axis=0), values.max(axis=0))
        options = {"restarts": settings.restarts, "seed": settings.seed}
        choice = clustering.choose_k(points, **options, report=lambda share: report(0.5 * share))
        k = k or choice.suggested
    model = clustering.fit(
        table,
        settings.features,
        method=settings.method,
        k=k or 1,
        restarts=settings.restarts,
        min_share=settings.min_share,
        seed=settings.seed,
    )
    return model, choice


def described(
    table: pd.DataFrame,
    patients: Mapping[str, str],
    model: Model,
    settings: Settings,
    *,
    fitted_here: bool,
    report: Progress,
) -> dict[str, Any]:
    """`patients` gives the pseudonyms. Clusters are numbered from 1 here, and 0 stands for HDBSCAN's noise."""
    labels = model.predict(table)
    rows = table.assign(cluster=labels + 1, no_interval=table["icl"] == 0)[labels != clustering.NOT_MEASURED]
    rows["who"] = rows["patient"].cat.codes
    rows[list(CARTO_FEATURES)] = clustering.feature_values(rows)
    features, clustered = list(model.features), rows[rows["cluster"] > 0]
    jaccard = clustering.stability(
        model,
        table,
        table["patient"].cat.codes,
        resamples=settings.resamples * fitted_here,
        min_share=settings.min_share,
        seed=settings.seed,
        report=lambda share: report(0.6 + 0.2 * share),
    )
    offsets = model.scale(clustered[features].to_numpy()) - model.scale(model.centres)[clustered["cluster"] - 1]
    clustered = clustered.assign(distance=(offsets**2).sum(axis=1))
    numbers, markers = range(1, len(model.centres) + 1), dict.fromkeys([*features, *CARTO_FEATURES, *NINE_MARKERS])
    by_cluster, by_criterion = [], []
    for name in markers:
        by_cluster.append(_by_cluster(clustered, name, numbers))
        by_criterion.append(_by_criterion(rows, name))
        report(0.8 + 0.2 * len(by_cluster) / len(markers))
    together = clustered[features], clustered["cluster"]
    shown = rows.sample(SCATTER_POINTS, random_state=0) if len(rows) > SCATTER_POINTS else rows
    return {
        "settings": asdict(settings),
        "k": len(numbers),
        "electrograms": len(rows),
        "patients": rows["who"].nunique(),
        "left_out": len(table) - len(rows),
        "noise": len(rows) - len(clustered),
        "uncalibrated": int((~rows["calibrated"]).sum()),
        "no_interval": int(rows["no_interval"].sum()),
        "fractionated": int(rows["fractionated"].sum()),
        "inertia": clustered["distance"].sum(),
        "scale_min": dict(zip(features, model.scale_min, strict=True)),
        "scale_max": dict(zip(features, model.scale_max, strict=True)),
        "clusters": [_cluster(model, n, clustered[clustered["cluster"] == n], len(rows), jaccard) for n in numbers],
        "by_patient": _by_patient(rows, patients, len(numbers)),
        "markers_by_cluster": by_cluster,
        "markers_by_criterion": by_criterion,
        "manova": {
            **asdict(statistics.munzel_brunner(*together)),
            "epsilon_squared": statistics.epsilon_squared(*together, clustered["who"]),
        },
        "scatter": {name: shown[name] for name in ("cluster", "fractionated")}
        | {name: shown[name].round(4) for name in features[:3]},
    }


def _cluster(model: Model, number: int, own: pd.DataFrame, total: int, jaccard: NDArray[np.float64]) -> dict[str, Any]:
    matched = model.matched[number - 1] if model.matched else None
    indices = jaccard[:, number - 1]
    return {
        "cluster": number,
        "count": len(own),
        "share": len(own) / total,
        "patients": own["who"].nunique(),
        "centre": dict(zip(model.features, model.centres[number - 1], strict=True)),
        "published_class": matched,
        "published_name": matched and clustering.CLASS_NAMES[matched],
        "fractionated": int(own["fractionated"].sum()),
        "stability": indices.mean() if len(indices) else None,
        "stability_range": np.percentile(indices, [5, 95]) if len(indices) else [None, None],
        "typical": _typical(own),
    }


def _typical(own: pd.DataFrame) -> list[str]:
    """Of the tenth nearest to the centre, those whose nine markers are most middling, from different patients."""
    oddness = (own[list(NINE_MARKERS)].rank(pct=True) - 0.5).abs().fillna(0.5).sum(axis=1)
    near = own.assign(oddness=oddness).nsmallest(max(_TRACES_A_CLUSTER, len(own) // 10), "distance", keep="all")
    near = near.sort_values("oddness", kind="stable")
    return list(near["id"].iloc[np.argsort(near["who"].duplicated().to_numpy(), kind="stable")][:_TRACES_A_CLUSTER])


def _by_patient(rows: pd.DataFrame, patients: Mapping[str, str], k: int) -> list[dict[str, Any]]:
    counts = {id: np.bincount(own, minlength=k + 1) for id, own in rows.groupby("patient", observed=True)["cluster"]}
    return [
        {
            "id": id,
            "pseudonym": pseudonym,
            "electrograms": counts[id].sum(),
            "shares": counts[id][1:] / counts[id].sum(),
        }
        for id, pseudonym in patients.items()
        if id in counts
    ]


def _spread(rows: pd.DataFrame, name: str) -> dict[str, Any]:
    p5, p95 = rows[name].quantile([0.05, 0.95])
    return {**quartiles(rows[name]), "p5": p5, "p95": p95, "patient_means": rows.groupby("who")[name].mean().dropna()}


def _by_cluster(rows: pd.DataFrame, name: str, numbers: range) -> dict[str, Any]:
    rows = rows[[name, "cluster", "who"]]
    deltas = statistics.cliffs_delta(rows[name], rows["cluster"], rows["who"])
    return {
        "marker": name,
        "groups": [_spread(rows[rows["cluster"] == number], name) for number in numbers],
        "kruskal_wallis": statistics.kruskal_wallis(rows[name], rows["cluster"]),
        "epsilon_squared": statistics.epsilon_squared(rows[name], rows["cluster"], rows["who"]),
        "dunn": [
            {"clusters": pair, "z": test.statistic, "p": test.p, "cliffs_delta": deltas[pair]}
            for pair, test in statistics.dunn(rows[name], rows["cluster"]).items()
        ],
    }


def _by_criterion(rows: pd.DataFrame, name: str) -> dict[str, Any]:
    """The groups are normal, then fractionated. U and the effect are of fractionated against normal."""
    rows = rows[[name, "fractionated", "who"]]
    normal, fractionated = rows[~rows["fractionated"]], rows[rows["fractionated"]]
    deltas = statistics.cliffs_delta(rows[name], ~rows["fractionated"], rows["who"])
    return {
        "marker": name,
        "groups": [_spread(normal, name), _spread(fractionated, name)],
        "mann_whitney": statistics.mann_whitney(fractionated[name], normal[name]),
        "cliffs_delta": deltas.get((False, True), statistics.Effect()),
    }

"""The Hellinger clustering of one class of sites, as plain values. docs/clustering-study.md explains each field."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from egmlab.analysis.summary import quartiles
from egmlab.clustering import hellinger

MAX_SITES = 40_000  # of a class: the tree's time grows with their square
SITE_COLUMNS = {"id": "str", "patient": "category", "calibrated": "bool"}
SITE_COLUMNS |= {"vavp_kurtosis": "float64", "vavp_skewness": "float64"}


def to_cluster(sites: pd.DataFrame) -> pd.DataFrame:
    """All of a class's sites, or a fixed random sample of too many."""
    return sites.sample(MAX_SITES, random_state=0) if len(sites) > MAX_SITES else sites


def describe_class(
    sites: pd.DataFrame, shares: NDArray[np.float64], clusters: int
) -> tuple[dict[str, Any], NDArray[np.intp]]:
    """`shares` has a row for each of `to_cluster(sites)`. Also gives their clusters: from 1, or 0 without samples."""
    chosen = to_cluster(sites)
    found = hellinger.cluster(shares, clusters)
    clustered = int(found.sizes.sum())
    described = {
        "sites": len(sites),
        "patients": sites["patient"].nunique(),
        "clustered": clustered,
        "sampled": len(chosen) < len(sites),
        "kurtosis": quartiles(sites["vavp_kurtosis"]),
        "skewness": quartiles(sites["vavp_skewness"]),
        "mean_histogram": (found.sizes @ found.mean_histograms / clustered).tolist() if clustered else [],
        "clusters": [
            {
                "cluster": index + 1,
                "count": size,
                "share": size / clustered,
                "patients": chosen["patient"][found.labels == index].nunique(),
                "kurtosis": quartiles(chosen["vavp_kurtosis"][found.labels == index]),
                "mean_histogram": found.mean_histograms[index].tolist(),
            }
            for index, size in enumerate(found.sizes.tolist())
        ],
        "dendrogram": _numbered_from_one(found.dendrogram()),
    }
    return described, found.labels + 1


def _numbered_from_one(tree: hellinger.Dendrogram) -> dict[str, Any]:
    plain = asdict(tree)
    return plain | {name: [cluster + 1 for cluster in plain[name]] for name in ("link_clusters", "leaf_clusters")}

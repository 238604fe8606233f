"""The Hellinger clustering of sites, as plain values and as a section. docs/study.md explains each field."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from egmlab.analysis import citations, figures
from egmlab.analysis.content import Block, Column, Figure, Panel, Plot, Section, Table
from egmlab.analysis.formatting import counted, figure, words
from egmlab.analysis.summary import quartiles
from egmlab.clustering import hellinger

MAX_SITES = 40_000  # of a class: the tree's time grows with their square
_LOG_SHARES = {"type": "log", "range": [-4, 0], "tickvals": [0.001, 0.01, 0.1, 1]}
_LOG_SHARES["ticktext"] = ["0.1%", "1%", "10%", "100%"]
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


def section(result: Mapping[str, Any] | None) -> Section:
    title = "VAVp histograms"
    if result is None:
        return Section(title, empty="No site could be judged for dispersion, so there are no histograms to cluster.")
    edges = np.array(result["edges_mv"])
    voltage = "VAVp, mV" + " †" * bool(result["uncalibrated"])
    panels, rows, colours = [], [], []
    for each in (each for each in result["classes"] if each["clusters"]):
        name = each["class"] if result["label_set"] else words(each["class"])
        curves = [
            figures.line((edges[1:] + edges[:-1]) / 2, own["mean_histogram"], figures.colour(index), str(index + 1))
            for index, own in enumerate(each["clusters"])
        ]
        histograms = figures.plot(curves, voltage, yaxis=figures.axis("Samples", **_LOG_SHARES))
        panels += [
            Panel(_tree(each["dendrogram"]), f"{name}: dendrogram", counted(each["clustered"], "site")),
            Panel(histograms, f"{name}: mean histogram of each cluster"),
        ]
        for own in each["clusters"]:
            kurtosis = [own["kurtosis"][key] for key in ("median", "q1", "q3")]
            rows.append([name, own["cluster"], own["count"], own["share"], own["patients"], kurtosis])
            colours.append(figures.colour(own["cluster"] - 1))
    note = (
        "The tree shows its last 40 merges, and is cut at the dotted line. The last bin takes all that lies above it."
    )
    legend = [(str(n + 1), figures.colour(n)) for n in range(max(len(each["clusters"]) for each in result["classes"]))]
    columns = [Column("Class", "text"), Column("Cluster"), Column("Sites"), Column("Share", "percent")]
    columns += [Column("Patients"), Column("Kurtosis, median (quartiles)")]
    source = f"the labels of “{result['label_set']}”" if result["label_set"] else "the detector"
    blocks: list[Block] = [
        Figure("clusters", "Hellinger clustering of VAVp histograms", panels, note=note, columns=2, legend=legend),
        Table(
            "Clusters of VAVp histograms",
            columns,
            rows,
            note=f"Classes are from {source}.",
            colours=colours,
            folded=True,
        ),
    ]
    sample = f" (on a random {MAX_SITES:,} sites of a larger class)" * any(
        each["sampled"] for each in result["classes"]
    )
    method = (
        f"VAVp histograms ({len(edges) - 1} bins from 0 to {figure(edges[-1])} mV, the pooled 99.5th percentile) were "
        f"clustered within each class from {source}, by Hellinger distance with average linkage{sample}, after Ghrissi "
        "et al. (2020)."
    )
    cited = [citations.GHRISSI_2020]
    return Section(title, blocks, methods=[method], references=cited, data=result, simulated=result["simulated"])


def _tree(tree: Mapping[str, Any]) -> Plot:
    links = zip(tree["x"], tree["y"], tree["link_clusters"], strict=True)
    traces = [figures.line(x, y, figures.colour(own - 1) if own else figures.GREY, width=1.2) for x, y, own in links]
    for own in sorted(set(tree["leaf_clusters"]) - {0}):
        places = [place for place, cluster in enumerate(tree["leaf_clusters"]) if cluster == own]
        traces.append(figures.dots(places, [0] * len(places), figures.colour(own - 1), str(own)))
    cut = [] if tree["cut"] is None else [figures.rule(y=tree["cut"])]
    return figures.plot(traces, y="Hellinger distance", xaxis={"visible": False}, shapes=cut)

"""The study's tables."""

from collections.abc import Mapping
from typing import Any

from egmlab.analysis.content import Column, Table
from egmlab.analysis.formatting import marker_name
from egmlab.analysis.study._figures import Keys, Result

_CLUSTERS_A_TABLE = 5
_INDEPENDENT = "The p treats electrograms as independent; the 95% interval is over patients, and needs three of them."


def choice(result: Result) -> Table:
    found = result["choice"]
    titles = {"ks": "Clusters", "inertia": "Sum of squares", "silhouette": "Silhouette", "gap": "Gap"}
    titles["gap_error"] = "Its error"
    rows = list(zip(*(found[name] for name in titles), strict=True))
    return Table("The number of clusters", [Column(title) for title in titles.values()], rows, folded=True)


def clusters(result: Result, keys: Keys) -> Table:
    features = result["settings"]["features"]
    columns = [Column("Cluster", "text"), Column("n"), Column("Share", "percent"), Column("Patients")]
    columns += [*(Column(marker_name(name)) for name in features), Column("Stability", "effect")]
    rows = [
        [
            *(name, each["count"], each["share"], each["patients"]),
            *(each["centre"][feature] for feature in features),
            (each["stability"], *each["stability_range"]),
        ]
        for each, (name, _) in zip(result["clusters"], keys, strict=True)
    ]
    note = (
        "Features are the cluster's centre. Stability is the mean Jaccard index (5th to 95th percentile) when patients "
        "are resampled and the fit is repeated: above 0.75 is stable, and below 0.5 is not to be trusted."
    )
    if result["clusters"][0]["published_class"]:
        note += " A cluster is named after the published class that it is matched to, however far that lies."
    return Table("Clusters", columns, rows, note=note, colours=[colour for _, colour in keys])


def by_patient(result: Result) -> Table:
    columns = [Column("Patient", "text"), Column("n"), *(Column(str(n + 1), "percent") for n in range(result["k"]))]
    rows = [[row["pseudonym"], row["electrograms"], *row["shares"]] for row in result["by_patient"]]
    return Table("Clusters by patient", columns, rows, folded=True)


def against_criterion(result: Result, keys: Keys) -> Table:
    total = result["fractionated"]
    counts = [
        (name, each["count"], each["fractionated"]) for each, (name, _) in zip(result["clusters"], keys, strict=True)
    ]
    if result["noise"]:
        counts.append(("No cluster", result["noise"], total - sum(fractionated for *_, fractionated in counts)))
    rows = [
        [name, count - own, own, own / count if count else None, own / total if total else None]
        for name, count, own in [*counts, ("All", result["electrograms"], total)]
    ]
    columns = [Column("Cluster", "text"), Column("Normal"), Column("Fractionated")]
    columns += [Column("Fractionated, of the cluster", "percent"), Column("Of all fractionated", "percent")]
    return Table("Clusters against the CARTO criterion", columns, rows, colours=[colour for _, colour in keys])


def markers_by_criterion(result: Result, titles: Mapping[str, str]) -> Table:
    columns = [Column("Marker", "text"), Column("Normal"), Column("Fractionated"), Column("U"), Column("p", "p")]
    rows = [
        [
            *(titles[each["marker"]], *map(_quartiles, each["groups"])),
            *(each["mann_whitney"]["statistic"], each["mann_whitney"]["p"], _effect(each["cliffs_delta"])),
        ]
        for each in result["markers_by_criterion"]
    ]
    note = f"Median (quartiles). Cliff's δ is above 0 where fractionated electrograms are higher. {_INDEPENDENT}"
    return Table("Markers by the CARTO criterion", [*columns, Column("δ", "effect")], rows, note=note, folded=True)


def markers_by_cluster(result: Result, titles: Mapping[str, str]) -> list[Table]:
    tables = []
    for first in range(0, result["k"], _CLUSTERS_A_TABLE):
        shown = range(first, min(first + _CLUSTERS_A_TABLE, result["k"]))
        columns = [Column("Marker", "text"), *(Column(f"Cluster {index + 1}") for index in shown)]
        rows = [
            [titles[each["marker"]], *(_quartiles(each["groups"][index]) for index in shown)]
            for each in result["markers_by_cluster"]
        ]
        title = "Markers by cluster" + ", continued" * bool(first)
        tables.append(Table(title, columns, rows, note="Median (quartiles).", folded=True))
    return tables


def tests(result: Result, titles: Mapping[str, str]) -> Table:
    def row(name: str, test: str, found: Result, effect: Result) -> list[Any]:
        return [name, test, found["statistic"], found["df"], found["p"], _effect(effect)]

    rows = [
        row(titles[each["marker"]], "Kruskal-Wallis H", each["kruskal_wallis"], each["epsilon_squared"])
        for each in result["markers_by_cluster"]
    ]
    rows.append(row("The features together", "Munzel-Brunner F", result["manova"], result["manova"]["epsilon_squared"]))
    columns = [Column("Marker", "text"), Column("Test", "text"), Column("Statistic"), Column("df"), Column("p", "p")]
    note = (
        f"ε² is the share of the ranks' variance that lies between clusters. {_INDEPENDENT} The features formed the "
        "clusters, so their tests, and the MANOVA, validate nothing."
    )
    return Table("Differences between clusters", [*columns, Column("ε²", "effect")], rows, note=note)


def pairs(result: Result, titles: Mapping[str, str]) -> Table:
    rows = [
        [
            titles[each["marker"]],
            "{} and {}".format(*pair["clusters"]),
            pair["z"],
            pair["p"],
            _effect(pair["cliffs_delta"]),
        ]
        for each in result["markers_by_cluster"]
        for pair in each["dunn"]
    ]
    columns = [
        Column("Marker", "text"),
        Column("Clusters", "text"),
        Column("z"),
        Column("p", "p"),
        Column("δ", "effect"),
    ]
    note = f"Bonferroni-adjusted within each marker. Cliff's δ is above 0 where the first is higher. {_INDEPENDENT}"
    return Table("Dunn's tests of each pair of clusters", columns, rows, note=note, folded=True)


def _quartiles(group: Result) -> tuple[float, float, float]:
    return group["median"], group["q1"], group["q3"]


def _effect(effect: Result) -> tuple[float, float, float]:
    return effect["value"], effect["low"], effect["high"]

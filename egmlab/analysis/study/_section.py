"""The study as a section of a report."""

from collections.abc import Iterator, Sequence

from egmlab.analysis import citations, figures
from egmlab.analysis.content import Block, Section, Text
from egmlab.analysis.formatting import counted, listed, marker_name, percent
from egmlab.analysis.study import _figures, _tables
from egmlab.analysis.study._figures import Keys, Result
from egmlab.clustering import CARTO_FEATURES, CLASS_NAMES, _choice, _fitting
from egmlab.markers import MARKERS

TITLE = "Clustering study"
_NO_INTERVAL = "an ICL of 1 and an ACI and SCI of 110 ms"
_METHODS = {"kmeans": "k-means", "gaussian_mixture": "a Gaussian mixture", "hdbscan": "HDBSCAN"}


def cluster_keys(matched: Sequence[int | None]) -> Keys:
    """A name and a colour for each cluster, from its published class. Only the first of a class gets its colour."""
    keys = []
    for index, number in enumerate(matched):
        name = f"{index + 1} {CLASS_NAMES[number]}" if number else f"Cluster {index + 1}"
        first = number and number not in matched[:index]
        spare = figures.colour(index - len(set(matched[:index]) - {None}))
        keys.append((name, figures.CLASS_COLOURS[number] if number and first else spare))
    return keys


def section(result: Result | None) -> Section:
    if result is None:
        return Section(
            TITLE, empty="Too few usable electrograms differ to be clustered, or the data changed meanwhile."
        )
    keys, features = (
        cluster_keys([each["published_class"] for each in result["clusters"]]),
        result["settings"]["features"],
    )
    titles = {
        name: marker_name(name) + " †" * bool(result["uncalibrated"] and marker.depends_on_voltage)
        for name, marker in MARKERS.items()
    }
    blocks: list[Block] = [Text(" ".join(_overview(result))), *(Text(text, "warn") for text in _warnings(result))]
    if result["choice"]:
        blocks += [_figures.choice(result), _tables.choice(result)]
    blocks.append(_tables.clusters(result, keys))
    blocks += [_figures.space(result, keys)] if len(features) > 2 else []
    blocks += [_figures.planes(result, keys)] if len(features) > 1 else []
    blocks += [_figures.by_patient(result, keys), _tables.by_patient(result), _tables.against_criterion(result, keys)]
    blocks += [_figures.markers_by_cluster(result, keys, titles), _tables.tests(result, titles)]
    blocks += [*_tables.markers_by_cluster(result, titles), _tables.pairs(result, titles)]
    blocks += [_figures.markers_by_criterion(result, titles), _tables.markers_by_criterion(result, titles)]
    blocks.append(_figures.traces(result, keys))
    cited = [citations.ALMEIDA_2021, citations.MUNZEL_2000]
    cited += [citations.ROUSSEEUW_1987, citations.TIBSHIRANI_2001] * bool(result["choice"])
    # The section's own figures hold the points and the samples, so its data need not hold them again.
    clusters = [each | {"typical": [trace["segment"] for trace in each["typical"]]} for each in result["clusters"]]
    data = {name: value for name, value in result.items() if name != "scatter"} | {"clusters": clusters}
    simulated = result["simulated"] or bool(result["kept"] and result["kept"]["simulated"])
    return Section(TITLE, blocks, methods=list(_methods(result)), references=cited, data=data, simulated=simulated)


def _features(result: Result) -> str:
    return listed([marker_name(name).partition(",")[0] for name in result["settings"]["features"]])


def _overview(result: Result) -> Iterator[str]:
    who = f"{counted(result['electrograms'], 'electrogram')} of {counted(result['patients'], 'patient')}"
    how = (
        f"the kept clustering “{result['kept']['name']}”" if result["kept"] else _METHODS[result["settings"]["method"]]
    )
    yield f"{who} fall into {counted(result['k'], 'cluster')}, by {how} on {_features(result)}."
    if choice := result["choice"]:
        overruled = choice["suggested"] != result["k"]
        yield (
            f"The suggested number, {choice['suggested']}, was overruled."
            if overruled
            else "That is the suggested number."
        )
    if result["noise"]:
        yield f"{percent(result['noise'] / result['electrograms'])} belong to none."
    if result["left_out"]:
        yield f"{counted(result['left_out'], 'other')} lacked a feature, and were left out."
    if result["no_interval"]:
        yield f"{result['no_interval']:,} have no complex interval, and were given {_NO_INTERVAL}."


def _warnings(result: Result) -> Iterator[str]:
    if result["uncalibrated"] and any(MARKERS[name].depends_on_voltage for name in result["settings"]["features"]):
        yield "† These features depend on voltage, and some signals are uncalibrated: the clusters may reflect gain."
    if (kept := result["kept"]) and any(
        (ours["settings"], ours["markers_version"]) != (theirs["settings"], theirs["markers_version"])
        for ours in result["methods"]
        for theirs in kept["methods"]
    ):
        yield "The kept clustering was fitted on markers that were measured with other settings."


def _methods(result: Result) -> Iterator[str]:
    settings, kept, rows = result["settings"], result["kept"], result["electrograms"]
    method = _METHODS[settings["method"]]
    if kept:
        whom = counted(kept["patients"], "simulated patient" if kept["simulated"] else "patient")
        yield (
            f"Electrograms were assigned to {result['k']} clusters that {method} had found earlier in the "
            f"{_features(result)} of {whom}."
        )
    else:
        yield (
            f"Following Almeida et al. (2021), {_features(result)} were scaled from 0 to 1 and parted into "
            f"{result['k']} clusters by {method} ({_fitting_details(result)})."
        )
    if result["no_interval"] and set(settings["features"]) & set(CARTO_FEATURES):
        yield f"Electrograms with no complex interval were given {_NO_INTERVAL}."
    if choice := result["choice"]:
        yield (
            "The elbow, the mean silhouette (Rousseeuw, 1987) and the gap statistic (Tibshirani et al., 2001; 50 "
            f"reference sets) of k-means with 2 to {choice['ks'][-1]} clusters suggested {choice['suggested']}."
        )
        if choice["sampled"]:
            yield (
                f"For those curves, restarts used a random {_choice.SEARCH_ROWS:,} electrograms before the best were "
                f"refined on all, and the silhouette at most {_choice.SILHOUETTE_ROWS:,} distinct ones."
            )
    if result["clusters"][0]["stability"] is not None:
        sample = f", on a random {_fitting.STABILITY_ROWS:,} electrograms" * (rows > _fitting.STABILITY_ROWS)
        yield f"Stability was the mean Jaccard index over {settings['resamples']} resamples of patients{sample}."
    yield (
        "Markers were compared between clusters by the Kruskal-Wallis test, Dunn's test with Bonferroni's adjustment "
        "and the rank MANOVA of Munzel and Brunner (2000), and between normal and fractionated electrograms by the "
        "Mann-Whitney test. As these treat electrograms as independent, each is given with an effect size (ε² or "
        "Cliff's δ) whose 95% interval came from a jackknife over patients."
    )


def _fitting_details(result: Result) -> str:
    settings = result["settings"]
    details, most = {
        "kmeans": (f"k-means++, best of {settings['restarts']} starts", result["electrograms"]),
        "gaussian_mixture": (
            f"full covariances, best of {min(settings['restarts'], _fitting.MIXTURE_RESTARTS)} starts",
            _fitting.MIXTURE_ROWS,
        ),
        "hdbscan": (f"each with at least {100 * settings['min_share']:g}% of the electrograms", _fitting.HDBSCAN_ROWS),
    }[settings["method"]]
    return details + f", fitted on a random {most:,}" * (result["electrograms"] > most) + f", seed {settings['seed']}"

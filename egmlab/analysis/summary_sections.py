"""The sections that show a summary. The server's reports and that of `egmlab analyze` both have them."""

from collections.abc import Callable, Mapping
from typing import Any

from egmlab.analysis import citations, figures
from egmlab.analysis.content import Block, Column, Figure, Panel, Section, Table, Text
from egmlab.analysis.formatting import counted, figure, percent, words
from egmlab.markers import MARKERS

Summary = Mapping[str, Any]

NO_USABLE = "No electrogram is usable."
UNCALIBRATED = "† Depends on voltage, and some signals are uncalibrated."
_BRIEF_MARKERS = {"df_hz": "DF, Hz", "cl_ms": "Cycle length, ms", "pp_mv": "Peak to peak, mV"}


def quality(summary: Summary) -> Section:
    counts = summary["counts"]
    if not counts["electrograms"]:
        advice = "If a bipole was taken for another kind of channel, correct it on its procedure's page."
        return Section("Signal quality", empty=f"No bipolar channel was found, so there are no markers. {advice}")
    found = {name: count for name, count in summary["quality"].items() if count or name == "ok"}
    note = "Only usable electrograms are classed and enter the statistics."
    if references := counts["reference_electrograms"]:
        note += f" Also left out: {counted(references, 'electrogram')} of catheters that took no mapping point."
    table = Table(
        "Electrograms by quality",
        [Column("Quality", "text"), Column("Share", "bar"), Column("Electrograms")],
        [[words(name), count / counts["electrograms"], count] for name, count in found.items()],
        note=note,
        colours=["#15803d" if name == "ok" else figures.GREY for name in found],
    )
    sentence = (
        f"Of {counted(counts['electrograms'], 'bipolar electrogram')} from {counted(counts['patients'], 'patient')}, "
        f"{counts['usable_electrograms']:,} passed the automatic check of signal quality and were analysed."
    )
    return Section("Signal quality", [table], methods=[sentence])


def classes(summary: Summary) -> Section:
    if not summary["counts"]["usable_electrograms"]:
        return Section("Classes", empty=NO_USABLE)
    rows = [[f"{entry['class']} {entry['name']}", entry["share"], entry["count"]] for entry in summary["classes"]]
    fractionated = ["Fractionated by the CARTO criterion", *map(summary["fractionated"].get, ("share", "count"))]
    uncalibrated = summary["uncalibrated"]["count"]
    table = Table(
        "Electrograms by published class" + " †" * bool(uncalibrated),
        [Column("Class", "text"), Column("Share", "bar"), Column("Electrograms")],
        [*rows, fractionated],
        note="Of usable electrograms. Each gets the nearest of the five centres of Almeida et al. (2021). "
        + UNCALIBRATED * bool(uncalibrated),
        colours=[*figures.CLASS_COLOURS.values(), "#64748b"],
    )
    methods = _for_each_setting(summary, _fractionation_method)
    methods.append("Each electrogram was given the nearest of the five class centres of Almeida et al. (2021).")
    return Section("Classes", [table], methods=methods, references=[citations.ALMEIDA_2016, citations.ALMEIDA_2021])


def markers(summary: Summary) -> Section:
    if not summary["counts"]["usable_electrograms"]:
        return Section("Markers", empty=NO_USABLE)
    panels, rows = [], []
    for name in MARKERS:
        marker = summary["markers"][name]
        title = marker["label"] + " †" * marker["uncalibrated"]
        spread = f"({figure(marker['q1'])} to {figure(marker['q3'])})"
        value = " ".join(filter(None, [figure(marker["median"]), marker["unit"], spread])) if marker["n"] else "–"
        panels.append(Panel(figures.histogram(marker), title, f"{name}: {value}"))
        rows.append([title, name, marker["unit"], marker["n"], _quartiles(marker)])
    note = "Median (dotted) and quartiles over the usable electrograms in which the marker is defined."
    if summary["counts"]["patients"] > 1:
        note += " Electrograms are pooled, so a patient with more of them weighs more."
    if summary["uncalibrated"]["count"]:
        note += f" {UNCALIBRATED}"
    columns = [*(Column(title, "text") for title in ("Marker", "Column", "Unit")), Column("n")]
    blocks: list[Block] = [
        Figure("histograms", "Distribution of each marker", panels, note=note, columns=4, height=130),
        Table("Markers", [*columns, Column("Median (quartiles)")], rows, folded=True),
    ]
    return Section("Markers", blocks, methods=_for_each_setting(summary, _markers_method))


def dispersion(summary: Summary) -> Section:
    title, found = "Spatiotemporal dispersion", summary["dispersion"]
    if not summary["counts"]["sites"]:
        return Section(title, empty="No catheter has three neighbouring bipoles, so there is no site.")
    if not found["judged"]:
        return Section(title, empty="No site could be judged. Each site's page says why.")
    groups = {"All": found} | {words(name): found["by_class"][name] for name in ("dispersed", "not_dispersed")}
    measures = {"score": "Score", "vavp_kurtosis": "VAVp kurtosis", "vavp_skewness": "VAVp skewness"}
    table = Table(
        "Sites by dispersion",
        [Column("Sites", "text"), Column("n"), *map(Column, measures.values()), Column("Kurtosis, mean ± SD")],
        [
            [
                name,
                group["score"]["n"],
                *(_quartiles(group[measure]) for measure in measures),
                (group["vavp_kurtosis"]["mean"], group["vavp_kurtosis"]["sd"]),
            ]
            for name, group in groups.items()
        ],
        note="Median (quartiles). VAVp is the largest absolute voltage across a site's bipoles, sample by sample. "
        "Its kurtosis is the excess kurtosis, and tends to fall as more bipoles fire at different times.",
    )
    drawn = groups if 0 < found["count"] < found["judged"] else ["All"]
    panels = [
        Panel(figures.histogram(found["score"]), "Score, all sites"),
        *(Panel(figures.histogram(groups[name]["vavp_kurtosis"]), f"VAVp kurtosis, {name.lower()}") for name in drawn),
    ]
    blocks: list[Block] = [
        Text(
            f"{found['count']:,} of the {counted(found['judged'], 'site')} that could be judged "
            f"{'is' if found['count'] == 1 else 'are'} dispersed ({percent(found['share'])})."
        ),
        table,
        Figure(
            "sites",
            "Score and VAVp kurtosis",
            panels,
            note="The dotted line is the median.",
            columns=len(panels),
            height=150,
        ),
        Text(
            "A site is dispersed at a score of 0.5 or more. The detector has not been validated against clinicians' "
            "labels.",
            "hint",
        ),
    ]
    methods = [
        "A site was called dispersed when an automatic detector, not validated against clinicians' labels, gave a "
        "score of 0.5 or more for three or more neighbouring bipoles firing in turn over 70% of the cycle (Seitz et "
        "al., 2017). At PentaRay sites it refines activation times with a network trained on simulated patients.",
        "The maximal absolute voltage across a site's bipoles (VAVp) was described by its bias-corrected skewness and "
        "excess kurtosis (Ghrissi et al., 2020).",
    ]
    return Section(title, blocks, methods=methods, references=[citations.SEITZ_2017, citations.GHRISSI_2020])


def patients(summary: Summary) -> Section | None:
    rows = summary["by_patient"]
    if len(rows) < 2:
        return None
    names = [[row["pseudonym"], words(row["diagnosis"]) + " (simulated)" * row["simulated"]] for row in rows]
    blocks: list[Block] = [_brief("Results by patient", ["Patient", "Diagnosis"], names, rows)]
    if measured := [row for row in rows if row["usable_electrograms"]]:
        legend = [
            (f"{each['class']} {each['name']}", figures.CLASS_COLOURS[each["class"]]) for each in summary["classes"]
        ]
        parts = [(*key, [row["class_shares"][index] for row in measured]) for index, key in enumerate(legend)]
        plot = figures.stacked_shares([row["pseudonym"] for row in measured], parts, "Usable electrograms")
        blocks.insert(0, Figure("classes", "Published classes by patient", [Panel(plot)], legend=legend))
    return Section("Patients", blocks)


def catheters(summary: Summary) -> Section | None:
    rows = summary["by_catheter"]
    if len(rows) < 2:
        return None
    names = [[row["catheter"], "Reference" if row["is_reference"] else "Mapping"] for row in rows]
    return Section("Catheters", [_brief("Results by catheter", ["Catheter", "Use"], names, rows)])


SECTIONS: dict[str, Callable[[Summary], Section | None]] = {
    build.__name__: build for build in (quality, classes, markers, patients, catheters, dispersion)
}


def _brief(title: str, heads: list[str], names: list[list[str]], rows: list[Summary]) -> Table:
    columns = [
        *(Column(head, "text") for head in heads),
        *(Column("Electrograms"), Column("Usable"), Column("Fractionated", "percent")),
        *(Column("Dispersed sites", "percent"), *map(Column, _BRIEF_MARKERS.values())),
    ]
    keys = ("electrograms", "usable_electrograms", "fractionated_share", "dispersed_share")
    cells = [
        [first, second + " †" * row["uncalibrated"], *map(row.get, keys), *map(row["medians"].get, _BRIEF_MARKERS)]
        for (first, second), row in zip(names, rows, strict=True)
    ]
    note = "Markers are medians."
    if any(row["uncalibrated"] for row in rows):
        note += " † Uncalibrated, which affects the share that is fractionated and the voltage."
    return Table(title, columns, cells, note=note)


def _quartiles(described: Summary) -> tuple[float, float, float]:
    return described["median"], described["q1"], described["q3"]


def _for_each_setting(summary: Summary, sentence: Callable[[dict[str, Any]], str]) -> list[str]:
    """While an organization's data is measured again, a summary has more than one method."""
    spelled = (
        {name: value if isinstance(value, bool) else f"{value:g}" for name, value in method["settings"].items()}
        for method in summary["methods"]
    )
    first, *others = list(dict.fromkeys(map(sentence, spelled))) or [""]
    return [first, *(f"Some electrograms were measured with other settings. {other}" for other in others)]


def _fractionation_method(settings: dict[str, Any]) -> str:
    return (
        "The interval confidence level (ICL, per 5 s) and the average and shortest complex intervals (ACI, SCI) were "
        "taken {when} from deflections of {icl_min_mv} to {icl_max_mv} mV that lay {icl_min_ms} to {icl_max_ms} ms "
        "apart; an electrogram met the CARTO criterion at ICL ≥ {fractionated_min_icl}, ACI ≤ "
        "{fractionated_max_aci_ms} ms and SCI ≤ {fractionated_max_sci_ms} ms (after Almeida et al., 2016)."
    ).format(when="after stationary wavelet denoising" if settings["denoise"] else "without denoising", **settings)


def _markers_method(settings: dict[str, Any]) -> str:
    return (
        "Sample entropy used m = {sampen_m} and r = {sampen_r} SD. The dominant frequency was sought from {df_min_hz} "
        "to {df_max_hz} Hz in the spectrum of {source}. Recurrence plots used {recurrence_dimension} dimensions, a "
        "delay of {recurrence_delay_ms} ms, a threshold of {recurrence_threshold} of the signal's range, and lines of "
        "{recurrence_min_line} samples or more. Cycle length, peak-to-peak voltage and wave similarity came from "
        "activations at least {activation_refractory_ms} ms apart. CFE-mean used downstrokes of {cfe_min_mv} mV or "
        "more within {cfe_width_ms} ms, with a refractory period of {cfe_refractory_ms} ms."
    ).format(source="the Botteron envelope" if settings["botteron"] else "the signal itself", **settings)

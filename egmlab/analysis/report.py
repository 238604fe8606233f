"""A summary and its sections, put together as the plain values that every format is made from."""

import copy
from collections import Counter
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from typing import Any

import egmlab
from egmlab.analysis import content, formatting

Report = Mapping[str, Any]

FORMAT_VERSION = 1
_LIBRARIES = {"numpy": "NumPy", "scipy": "SciPy", "scikit-learn": "scikit-learn"}
_TILES = ("patients", "procedures", "recordings", "mapping_points", "lesions", "sites", "electrograms")


def assemble(title: str, summary: Mapping[str, Any], sections: Mapping[str, content.Section | None]) -> dict[str, Any]:
    present = {name: section for name, section in sections.items() if section}
    sentences = [sentence for section in present.values() for sentence in section.methods if sentence]
    if summary["simulated"]:
        sentences.insert(0, "Some or all of the patients were simulated.")
    return {
        **{name: content.plain(section.data) for name, section in present.items() if section.data is not None},
        **summary,
        "format_version": FORMAT_VERSION,
        "title": title,
        "sections": [content.stored(name, section) for name, section in present.items()],
        "methods_text": " ".join([*dict.fromkeys(sentences), _versions(summary)]),
        "references": sorted({cited for section in present.values() for cited in section.references}),
    }


def laid_out(report: Report) -> dict[str, Any]:
    """For reading: with its warnings, numbered tables and figures, and each cell also as `shown` text."""
    sections = copy.deepcopy(report["sections"])
    numbers: Counter[str] = Counter()
    for section in sections:
        for block in section["blocks"]:
            if block["type"] != "text":
                series = f"{block['type'].capitalize()} {'S' * block.get('folded', False)}"
                numbers[series] += 1
                block["label"] = f"{series}{numbers[series]}"
                block["simulated"] = report["simulated"] or section["simulated"]
            if block["type"] == "table":
                kinds = [column["kind"] for column in block["columns"]]
                block["shown"] = [list(map(formatting.cell, row, kinds)) for row in block["rows"]]
    kept = ("title", "simulated", "notice", "methods", "methods_text", "references")
    counts = report["counts"]
    tiles = [
        [f"{counts[key]:,}", key.replace("_", " ")[: -1 if counts[key] == 1 else None]]
        for key in _TILES
        if key == "electrograms" or counts[key] > (1 if key == "patients" else 0)
    ]
    made = f"Made {report['made_at'][:16].replace('T', ' ')} UTC." if report.get("made_at") else ""
    extras = {"made": made, "tiles": tiles, "callouts": list(_callouts(report)), "sections": sections}
    return {name: report[name] for name in kept} | extras


def blocks(laid: Report, type: str) -> Iterator[dict[str, Any]]:
    return (block for section in laid["sections"] for block in section["blocks"] if block["type"] == type)


def _callouts(report: Report) -> Iterator[tuple[str, str, str]]:
    if report["simulated"]:
        yield "simulated", "Simulated data.", "These figures come, in whole or in part, from simulated patients."
    if report.get("stale"):
        yield "warn", "Newer data exists.", "This report is frozen as it was made. A new one would differ."
    if waiting := report["counts"]["unmeasured_electrograms"]:
        count = formatting.counted(waiting, "electrogram")
        yield "busy", "Incomplete.", f"{count} had not been measured when these figures were made."
    if unknown := report["uncalibrated"]["count"]:
        text = (
            f"The true voltage of {formatting.counted(unknown, 'usable electrogram')} is unknown. Results that depend "
            "on voltage are marked †, and cannot be compared with published thresholds."
        )
        yield "warn", "Uncalibrated signals.", text


def _versions(summary: Mapping[str, Any]) -> str:
    measured = dict.fromkeys(
        f"{method['egmlab_version']} (markers {method['markers_version']}, dispersion {method['dispersion_version']})"
        for method in summary["methods"]
    )
    libraries = formatting.listed([f"{name} {version(package)}" for package, name in _LIBRARIES.items()])
    first = f"Signals were measured by EGMlab {formatting.listed(list(measured))}. " if measured else ""
    return f"{first}This report was made by EGMlab {egmlab.__version__}, with {libraries}."

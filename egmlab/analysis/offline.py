"""`egmlab analyze`: an export's results as files, with no server. Like the server's, they hold no identifier."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from egmlab import anonymization, markers
from egmlab.analysis import html, measuring, segments, summary, summary_sections
from egmlab.analysis.content import Section, Text
from egmlab.analysis.measuring import Row
from egmlab.analysis.report import assemble
from egmlab.anonymization import PatientPattern
from egmlab.errors import ReadError
from egmlab.procedure import Procedure
from egmlab.readers import Procedures
from egmlab.readers.channels import is_usual
from egmlab.recording import Recording

_PLACE = ["patient", "procedure", "simulated", "recording", "start_ms", "duration_ms", "catheter", "is_reference"]
_ELECTROGRAM_FILE = [*_PLACE, "channel", "calibrated", "quality", "published_class", "fractionated", *markers.MARKERS]
_SITE_FILE = [
    *(*_PLACE, "calibrated", "dispersion_score", "dispersed", "span", "cl_ms", "not_judged"),
    *("vavp_mean_mv", "vavp_skewness", "vavp_kurtosis"),
]


@dataclass
class Analysis:
    """Patients and procedures are numbered from 1, in the order of the export."""

    settings: markers.Settings = field(default_factory=markers.Settings)
    warnings: list[str] = field(default_factory=list)
    patients: dict[str, dict[str, Any]] = field(default_factory=dict)
    counts: dict[str, int] = field(
        default_factory=lambda: dict.fromkeys(("procedures", "recordings", "maps", "mapping_points", "lesions"), 0)
    )
    _patient_of: dict[object, str] = field(default_factory=dict)
    _damage: list[ReadError] = field(default_factory=list)
    _electrograms: list[pd.DataFrame] = field(default_factory=list)
    _sites: list[pd.DataFrame] = field(default_factory=list)

    def add_all(
        self, found: Procedures, patient: str | None, pattern: PatientPattern | None, report: Callable[[float], None]
    ) -> list[tuple[str, str]]:
        """Measure what was read. Gives each procedure's real name, and its patient's name here."""
        identifiers = [anonymization.identifier_of(procedure, patient, pattern) for procedure in found]
        self.warnings += [*found.warnings, *(f"A record was skipped. {error.anonymous}" for error in found.errors)]
        done = 0.0

        def advance(share: float) -> None:
            nonlocal done
            report(done := done + share / len(found))

        pairs = zip(found, identifiers, strict=True)
        named = [(procedure.name, self._add(procedure, identifier, advance)) for procedure, identifier in pairs]
        if self._damage and not self.counts["recordings"] and not self.counts["maps"]:
            raise self._damage[0]
        return named

    def _add(self, procedure: Procedure, identifier: str | None, advance: Callable[[float], None]) -> str:
        patient = self._patient_of.setdefault(identifier or object(), f"Patient {len(self._patient_of) + 1}")
        self.patients.setdefault(patient, _described(patient, procedure))
        number = self.counts["procedures"] = self.counts["procedures"] + 1
        mapped = segments.mapped_channels([each.points for each in procedure.maps])
        saturated = segments.mapped_channels(
            [each.points[each.points["saturated"]] for each in procedure.maps if len(each.points)]
        )
        electrograms: list[Row] = []
        sites: list[Row] = []
        for index in range(len(procedure.recordings)):
            place = {"patient": patient, "procedure": number, "simulated": procedure.simulated, "recording": index + 1}
            try:
                measured = list(
                    self._spans(procedure, index, mapped.get(index, set()), saturated.get(index, set()), advance)
                )
            except ReadError as error:
                self._damage.append(error)
                self.warnings.append(f"Procedure {number}: a recording was skipped. {error.anonymous}")
                continue
            self.counts["recordings"] += 1
            electrograms += [place | row for rows, _ in measured for row in rows]
            sites += [place | row for _, rows in measured for row in rows]
        self._electrograms.append(pd.DataFrame(electrograms, columns=_ELECTROGRAM_FILE))
        self._sites.append(pd.DataFrame(sites, columns=_SITE_FILE))
        self.counts["maps"] += len(procedure.maps)
        self.counts["mapping_points"] += sum(len(each.points) for each in procedure.maps)
        self.counts["lesions"] += len(procedure.lesions)
        self.warnings += [f"Procedure {number}: {warning}" for warning in procedure.warnings]
        return patient

    def write(self, folder: Path) -> dict[str, Any]:
        """Write the tables and the report, and return the summary."""
        electrograms = _joined(self._electrograms, summary.ELECTROGRAM_COLUMNS)
        sites = _joined(self._sites, summary.SITE_COLUMNS)
        methods = [measuring.method(self.settings)]
        results = summary.summarize(electrograms, sites, patients=self.patients, counts=self.counts, methods=methods)
        electrograms.astype({"published_class": "Int8"}).to_csv(folder / "markers.csv", index=False)
        sites.to_csv(folder / "sites.csv", index=False)
        (folder / "summary.json").write_text(json.dumps(results | {"warnings": self.warnings}, indent=1), "utf-8")
        sections = {name: build(results) for name, build in summary_sections.SECTIONS.items()}
        if self.warnings:
            sections["warnings"] = Section("Noticed while reading", [Text(warning) for warning in self.warnings])
        (folder / "report.html").write_text(html.document(assemble("EGMlab report", results, sections)), "utf-8")
        return results

    def _spans(
        self, procedure: Procedure, index: int, mapped: set[str], saturated: set[str], advance: Callable[[float], None]
    ) -> Iterator[tuple[list[Row], list[Row]]]:
        recording = procedure.recordings[index]
        channels = recording.channel_info
        reference = segments.reference_rows(
            channels, [recording.channels.index(name) for name in mapped & set(recording.channels)]
        )
        spans = segments.spans(recording.n_samples, recording.fs, is_window=recording.is_window)
        for start, stop in spans:
            measured = measuring.measure_span(recording, start, stop, self.settings)
            _set_aside(measured, {row for row, name in enumerate(recording.channels) if name in saturated})
            time = {
                "start_ms": recording.start_ms + 1000 * start / recording.fs,
                "duration_ms": 1000 * (stop - start) / recording.fs,
            }
            yield (
                [time | _source(recording, [row], reference) | values for row, values in measured.electrograms.items()],
                [time | _source(recording, rows, reference) | values for rows, values in measured.sites.items()],
            )
            advance(1 / len(spans) / len(procedure.recordings))


def _set_aside(measured: measuring.Measured, saturated: set[int]) -> None:
    """The rows of mapping points at which the amplifier saturated enter no statistic, and nor do their sites."""
    for row, values in measured.electrograms.items():
        if row in saturated and values["quality"] == "ok":
            values.update(quality="saturated", published_class=None, fractionated=None)
    for rows, values in measured.sites.items():
        if saturated.intersection(rows):
            values.update(dispersion_score=None, dispersed=None, span=None, not_judged="A point is saturated.")


def _source(recording: Recording, rows: Sequence[int], reference: set[int]) -> Row:
    first = recording.channel_info[rows[0]]
    return {
        "catheter": first.catheter or segments.NO_CATHETER,
        "channel": first.name if is_usual(first.name) else f"Channel {rows[0] + 1}",
        "is_reference": rows[0] in reference,
        "calibrated": all(recording.channel_info[row].calibrated for row in rows),
    }


def _described(name: str, procedure: Procedure) -> dict[str, Any]:
    return {
        "id": name,
        "pseudonym": name,
        "simulated": procedure.simulated,
        "age_years": anonymization.capped_age(procedure.age_years),
        "sex": procedure.sex or "",
        "diagnosis": procedure.diagnosis or "",
    }


def _joined(tables: list[pd.DataFrame], dtypes: dict[str, str]) -> pd.DataFrame:
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True).astype(dtypes)

"""Whose each row is."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from apps.organizations import keys
from apps.patients.models import Patient, PatientLink
from apps.patients.services import date_offset
from apps.procedures.models import Procedure
from egmlab import anonymization, tables

_ROWS_TRIED = 200


@dataclass(frozen=True)
class Match:
    patient: Patient
    procedures: tuple[Procedure, ...] = ()  # none for a patient's row; one day may have given several exports
    day: date | None = None  # the true one


def likeliest_identifier(table: tables.Table) -> tables.Column | None:
    """The column that finds most patients. One that looks like a record number goes first: row numbers may match."""
    scores = {}
    for column in table.columns:
        if column.type not in (tables.ColumnType.DATE, tables.ColumnType.YES_NO):
            found = len(set(_patients_of(column.cells[:: 1 + len(column.cells) // _ROWS_TRIED]).values()))
            scores[column] = (found > 0, column.identifier is tables.Identifier.CODE, found)
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best and any(scores[best]) else None


def by_patient(identifiers: tables.Column) -> dict[int, Match]:
    patients = _patients_of(identifiers.cells)
    rows = zip(identifiers.rows, identifiers.cells, strict=True)
    return {row: Match(patients[cell]) for row, cell in rows if cell in patients}


def by_procedure(matches: dict[int, Match], days: dict[int, date]) -> dict[int, Match]:
    """Those rows whose patient had a procedure that day.

    A procedure of which only the year is kept matches if the patient has no other in that year, here or in the table.
    """
    stored = _procedures_of(matches)
    dated = {row: match.patient for row, match in matches.items() if row in days}
    days_a_year = Counter((patient, day.year) for patient, day in {(dated[row], days[row]) for row in dated})
    found = {}
    for row, patient in dated.items():
        day = days[row]
        shifted = day + date_offset(patient)
        procedures = [each for each in stored[patient] if each.date == shifted]
        in_year = [each for each in stored[patient] if each.year == day.year]
        if not procedures and len(in_year) == days_a_year[patient, day.year] == 1:
            procedures = in_year
        if procedures:
            found[row] = Match(patient, tuple(procedures), day)
    return found


def reference_days(matches: dict[int, Match]) -> dict[int, date]:
    """The true day at which a row's age is counted: its own, or that of the patient's first procedure."""
    firsts = {
        patient: min(days) - date_offset(patient)
        for patient, procedures in _procedures_of(matches).items()
        if (days := [each.date for each in procedures if each.date]) and not any(each.year for each in procedures)
    }
    return {row: day for row, match in matches.items() if (day := match.day or firsts.get(match.patient))}


def _procedures_of(matches: dict[int, Match]) -> dict[Patient, list[Procedure]]:
    patients = {match.patient.id: match.patient for match in matches.values()}
    found = defaultdict(list)
    for procedure in Procedure.objects.filter(patient__in=patients).only("patient", "date", "year"):
        found[patients[procedure.patient_id]].append(procedure)
    return found


def _patients_of(identifiers: Iterable[str]) -> dict[str, Patient]:
    """As `patients.services.find`, in one query."""
    key = keys.key_for("patient link")
    digests = {each: anonymization.link(key, each) for each in set(identifiers) if each}
    links = PatientLink.objects.filter(digest__in=digests.values()).select_related("patient")
    patients = {link.digest: link.patient for link in links}
    return {each: patients[digest] for each, digest in digests.items() if digest in patients}

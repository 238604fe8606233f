"""One procedure's part of an export."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

import egmlab
from apps.exports.models import Export
from apps.exports.package import Package
from apps.exports.rows import Tables
from apps.procedures.models import Procedure


@dataclass(frozen=True)
class Part:
    export: Export
    procedure: Procedure
    package: Package
    transaction: Callable[[], AbstractContextManager[None]]  # for queries; files are read and written outside it
    report: Callable[[float], None]  # how far this part is, from 0 to 1

    @property
    def folder(self) -> str:
        return f"{self.procedure.patient.pseudonym}/{str(self.procedure.id)[:8]}"

    @property
    def remarks(self) -> list[str]:
        """What each of its files says of itself."""
        return [
            *(["Simulated data."] if self.procedure.simulated else []),
            f"Patient {self.procedure.patient.pseudonym}. Exported by EGMlab {egmlab.__version__}.",
            egmlab.NOTICE,
            *([f"Cohort: {self.export.cohort.name}"] if self.export.cohort else []),
        ]

    def add(self, tables: Callable[[Export, Procedure], Tables]) -> None:
        with self.transaction():
            found = list(tables(self.export, self.procedure))
        for table, rows in found:
            self.package.add(table, rows)

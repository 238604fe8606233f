"""The job that reads an upload. Each procedure is stored whole, in a transaction of its own, or not at all."""

from collections import Counter
from contextlib import ExitStack
from typing import Any

import egmlab
from apps.analysis.measuring import start_measuring
from apps.common.errors import Refused
from apps.common.storage import scratch_folder
from apps.jobs.runs import Run
from apps.organizations import keys
from apps.organizations.models import Organization
from apps.patients import services as patients
from apps.procedures import staging, storing
from apps.procedures.models import Term
from apps.uploads import quarantine
from apps.uploads.models import Upload
from egmlab import anonymization
from egmlab.analysis.formatting import counted
from egmlab.errors import ReadError
from egmlab.procedure import Procedure
from egmlab.readers import NamedPath

_MAX_WARNINGS = 100
_NO_IDENTIFIER = (
    "No patient was named, so each record is a patient of its own, and later uploads cannot join them. "
    "Give `patient` or `patient_pattern` to group records."
)
_OTHER_PATIENT = (
    "A record that was here already belongs to another patient than the one now named. It stays with that patient."
)
_NAMES_PENDING = "Some tag or channel names are unusual, and stay hidden until a researcher approves them."


def ingest(run: Run, upload: str) -> None:
    with run.transaction():
        stored = Upload.objects.get(id=upload)
        if not stored.ingested and not stored.quarantined:
            raise Refused("The original of this upload has been deleted. Upload it again.")
        options = {} if stored.ingested else keys.unseal(stored.sealed)
    if not stored.ingested:
        _Ingestion(run, stored, options).read()
    if stored.ingested:
        with run.transaction():
            quarantine.release(stored)


class _Ingestion:
    def __init__(self, run: Run, upload: Upload, options: dict[str, Any]) -> None:
        self.run = run
        self.upload = upload
        self.options = options
        self.warnings: Counter[str] = Counter()
        self.errors: list[ReadError] = []
        self.taken: list[Procedure] = []
        self.complete = True
        self.known = 0

    def read(self) -> None:
        with ExitStack() as stack:
            paths = stack.enter_context(quarantine.local_paths(self.upload))
            try:
                found = egmlab.read(
                    [NamedPath(path, name) for path, name in zip(paths, self.options["names"], strict=True)],
                    **{name: self.options.get(name) for name in ("password", "fs", "unit")},
                    scratch=stack.enter_context(scratch_folder()),
                )
            except ReadError as error:
                self.errors.append(error)
            else:
                stack.enter_context(found)
                self.errors += found.errors
                self.warnings.update(found.warnings)
                for index, source in enumerate(found):
                    try:
                        self._take(source, index, len(found))
                    except ReadError as error:
                        self.errors.append(error)
            self._conclude()

    def _take(self, source: Procedure, index: int, total: int) -> None:
        identifier = anonymization.identifier_of(
            source, self.options.get("patient"), self.options.get("patient_pattern")
        )
        with scratch_folder() as folder:
            staged = staging.stage(source, folder, lambda share: self.run.report((index + 0.8 * share) / total))
            noticed = [*source.warnings, *(f"A recording was skipped. {error.anonymous}" for error in staged.skipped)]
            with self.run.transaction():
                self._store(staged, identifier, _shortened(Counter(noticed)))
        self.taken.append(source)
        self.warnings.update(noticed)
        self.complete &= staged.complete
        if identifier is None:
            self.warnings[_NO_IDENTIFIER] = 1

    def _store(self, staged: staging.Staged, identifier: str | None, noticed: list[str]) -> None:
        procedure = storing.find_same(staged)
        is_new = procedure is None
        if procedure is None:
            procedure = storing.save(staged, patients.patient_for(identifier, staged.source), noticed)
        elif identifier and not patients.answers_to(procedure.patient, identifier):
            self.warnings[_OTHER_PATIENT] = 1
        delivery, first_time = self.upload.deliveries.get_or_create(procedure=procedure, defaults={"is_new": is_new})
        if first_time:  # else an earlier attempt has started the parts
            start_measuring(procedure, self.run.job)
        self.known += not delivery.is_new
        if delivery.is_new and (other := storing.sharing_recordings(procedure)):
            self.warnings[f"{procedure} shares recordings with {other}; a cohort with both counts those twice."] = 1
        pending = Term.objects.filter(state=Term.State.PENDING)
        if (
            pending.filter(channels__procedure=procedure).exists()
            or pending.filter(taggings__point__map__procedure=procedure).exists()
        ):
            self.warnings[_NAMES_PENDING] = 1

    def _conclude(self) -> None:
        upload = self.upload
        skipped = Counter(f"A record was skipped. {error.anonymous}" for error in self.errors[0 if self.taken else 1 :])
        if self.known:
            self.warnings[f"Already here, and not stored again: {counted(self.known, 'record')}."] = 1
        upload.warnings = _shortened(skipped + self.warnings)
        upload.needs = sorted({need for error in self.errors for need in error.needs})
        upload.ingested = self.complete and not self.errors
        upload.receipt = self._receipt() if self.taken else {}
        with self.run.transaction():
            upload.save(update_fields=["warnings", "needs", "ingested", "receipt"])
        if not self.taken:
            raise Refused(self.errors[0].anonymous)

    def _receipt(self) -> dict[str, list[str]]:
        receipt = anonymization.receipt(self.taken)
        if self.run.organization.dates == Organization.Dates.YEARS and receipt["shifted"]:
            receipt["shifted"] = []
            receipt["kept"].append("procedure year")
            receipt["dropped"].append("procedure day and month")
        return receipt


def _shortened(warnings: Counter[str]) -> list[str]:
    lines = [text if times == 1 else f"{text} ({times:,} times)" for text, times in warnings.items()]
    rest = len(lines) - _MAX_WARNINGS
    return lines if rest <= 0 else [*lines[:_MAX_WARNINGS], f"There are {rest:,} more warnings."]

"""The beat annotations of WFDB and EDF+ records, as beats with AAMI labels."""

from typing import Any
from uuid import UUID

from apps.jobs import services as jobs
from apps.jobs.runs import Run
from apps.labels import label_sets, ledger
from apps.labels.models import Source
from apps.labels.presets import AAMI
from apps.procedures.beats import save_beats
from apps.procedures.files import Signals
from apps.procedures.models import Procedure, Recording, Segment
from apps.uploads.models import Delivery
from egmlab import beats
from egmlab.procedure import System
from egmlab.recording import ChannelKind
from egmlab.recording import Recording as Loaded

# The preset has its classes in this order.
_VALUES = {symbol: list(beats.CLASSES).index(label) for symbol, label in beats.AAMI.items()}
# The files that class beats, best first. Those of a detector, such as .qrs, call every beat N.
_CLASSING = ("atr", "ref", "man", "ann", "ari", "ecg", "edf")
# A record's name is not kept, so these are known by their rate, their length and the names of their two leads.
_DATABASES: dict[tuple[float, int], tuple[set[str], str]] = {
    (360, 650_000): ({"MLII", "V1", "V2", "V4", "V5"}, "MIT-BIH Arrhythmia Database (Moody and Mark, 2001)"),
    (128, 230_400): ({"ECG1", "ECG2"}, "MIT-BIH Supraventricular Arrhythmia Database (Greenwald, 1990)"),
}
_ANNOTATED_SYSTEMS = (System.WFDB, System.EDF)


def follow_delivery(*, instance: Delivery, created: bool, **signal: Any) -> None:
    """As a part of the upload's job, so that the upload is done only once its labels are there."""
    procedure = instance.procedure
    if created and procedure.system in _ANNOTATED_SYSTEMS and _has_leads(procedure):
        jobs.start("annotations", parent=instance.upload.job, procedure=str(procedure.id))


def follow_correction(*, procedure: Procedure, **signal: Any) -> None:
    """A corrected channel may be a surface lead now, or be one no longer."""
    if procedure.revision == 1 or procedure.system not in _ANNOTATED_SYSTEMS:
        return
    if _has_leads(procedure):
        jobs.start("annotations", procedure=str(procedure.id))
    else:
        procedure.segments.filter(kind=Segment.Kind.BEAT).update(active=False)


def take_annotations(run: Run, procedure: str) -> None:
    with run.transaction():
        recordings = list(Recording.objects.filter(procedure=UUID(procedure)).select_related("procedure"))
        if not recordings:
            return
        signals = Signals(recordings[0].procedure)
    with signals.reading() as reading:
        for done, recording in enumerate(recordings, 1):
            extension, symbols = annotated_beats(reading.load(recording))
            if symbols:
                with run.transaction():
                    _save(recording, extension, {sample: _VALUES[symbol] for sample, symbol in symbols.items()})
            run.report(done / len(recordings))


def annotated_beats(recording: Loaded) -> tuple[str, dict[int, str]]:
    """The best file that classes beats, and its symbols by sample."""
    tables = recording.annotations
    for extension in filter(tables.__contains__, _CLASSING):
        marks = zip(tables[extension]["sample"].tolist(), tables[extension]["symbol"], strict=True)
        if symbols := {sample: symbol for sample, symbol in marks if symbol in _VALUES}:
            return extension, symbols
    return "", {}


def _has_leads(procedure: Procedure) -> bool:
    return procedure.channels.filter(kind=ChannelKind.SURFACE).exists()


def _save(recording: Recording, extension: str, values: dict[int, int]) -> None:
    # Held against a correction of its channels.
    procedure = Procedure.objects.select_for_update(no_key=True).filter(id=recording.procedure_id).first()
    if procedure is None:
        return
    signals = Signals(procedure)
    if saved := save_beats(recording, values, signals):
        credit = _credit(recording, {channel.name for channel in signals.describe(recording)}, extension)
        source = ledger.source_named(label_sets.ready_made(AAMI), Source.Kind.FILE, credit)
        ledger.record(source, {id: values[peak] for peak, id in saved.items()})


def _credit(recording: Recording, leads: set[str], extension: str) -> str:
    its_leads, database = _DATABASES.get((recording.fs_hz, recording.n_samples), (set(), ""))
    is_from_it = extension == "atr" and len(leads) == 2 and leads <= its_leads
    return database if is_from_it else f"Annotations of the record (.{extension})"

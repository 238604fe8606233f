"""Writing a bundle: procedures with no identifier in them, in one file that reads like any export."""

import os
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import h5py

from egmlab import signal_file
from egmlab.anonymization._identity import KEY_BYTES, PatientPattern, date_shift_days, identifier_of, link
from egmlab.anonymization._receipt import capped_age, receipt
from egmlab.anonymization._tags import is_usual_tag
from egmlab.errors import ReadError
from egmlab.procedure import Map, Procedure
from egmlab.readers import channels
from egmlab.readers._bundle import layout, seal
from egmlab.recording import Channel, Recording

_CHANNEL_COLUMNS = ("channel", "unipolar_channel", "reference_channel")


def write_bundle(
    procedures: Iterable[Procedure],
    out: str | os.PathLike[str],
    *,
    key: bytes,
    patient: str | None = None,
    patient_pattern: PatientPattern | str | None = None,
    keep_names: bool = False,
) -> dict[str, list[str]]:
    """Write the bundle, whole or not at all, and return its receipt.

    `key` fixes each patient's link and date offset. Unusual tag and channel names are replaced, unless `keep_names`
    says that someone has checked them.
    """
    procedures, out = list(procedures), Path(out)
    if len(key) < KEY_BYTES:
        raise ValueError(f"A key has at least {KEY_BYTES} bytes.")
    if not procedures:
        raise ValueError("A bundle holds at least one procedure.")
    identifiers = [identifier_of(procedure, patient, patient_pattern) for procedure in procedures]
    written = []
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".egmlab-", dir=out.parent) as folder:
        draft = Path(folder, "bundle")
        with h5py.File(draft, "w", userblock_size=seal.SIZE) as file:
            for index, (procedure, identifier) in enumerate(zip(procedures, identifiers, strict=True)):
                group = file.create_group(f"procedures/{index}")
                written.append(_write(group, procedure, identifier, key, _Names(key, keep_names)))
        seal.write(draft)
        draft.replace(out)
    return receipt(written) | {"dropped": sorted(set().union(*(procedure.dropped for procedure in written)))}


class _Names:
    """Stand-ins for the free text of one procedure."""

    def __init__(self, key: bytes, keep: bool) -> None:
        self._key = key
        self._keep = keep
        self._channels: dict[str, str] = {}
        self._sets: dict[tuple[Channel, ...], tuple[Channel, ...]] = {}
        self._tags: dict[str, str] = {}

    @property
    def dropped(self) -> set[str]:
        kinds = {"unusual channel names": self._channels, "unusual tag names": self._tags}
        return {kind for kind, names in kinds.items() if any(name != new for name, new in names.items())}

    def channel(self, name: str) -> str:
        if name not in self._channels:
            # A name that looks like a stand-in gets one too, so that no two channels end up with the same.
            safe = self._keep or (channels.is_usual(name) and not name.startswith("Unnamed "))
            self._channels[name] = name if safe else f"Unnamed {len(self._channels) + 1}"
        return self._channels[name]

    def recording(self, recording: Recording) -> Recording:
        info = recording.channel_info
        if info not in self._sets:
            self._sets[info] = tuple(replace(channel, name=self.channel(channel.name)) for channel in info)
        return replace(recording, channel_info=self._sets[info])

    def tag(self, name: str) -> str:
        if name not in self._tags:
            # Keyed, so that a tag has the same stand-in in every bundle of the hospital.
            self._tags[name] = name if self._keep or is_usual_tag(name) else f"Tag {link(self._key, f'tag:{name}')[:8]}"
        return self._tags[name]


def _write(group: h5py.Group, procedure: Procedure, identifier: str | None, key: bytes, names: _Names) -> Procedure:
    places, failures = _write_recordings(group, procedure, names)
    if failures and not places and not procedure.maps:
        raise failures[0]
    patient_link = link(key, identifier) if identifier else ""
    maps = [_clean_map(source, places, names) for source in procedure.maps]
    # Field by field: whatever is added to Procedure stays out of bundles until it is named here.
    clean = Procedure(
        system=procedure.system,
        recordings=procedure.recordings,
        maps=maps,
        lesions=procedure.lesions,
        rf_applications=procedure.rf_applications,
        warnings=[*procedure.warnings, *(f"A recording was left out: {error.anonymous}" for error in failures[:20])],
        incomplete=procedure.incomplete or bool(failures),
        simulated=procedure.simulated,
        age_years=capped_age(procedure.age_years),
        sex=procedure.sex,
        diagnosis=procedure.diagnosis,
        dropped=set(receipt([procedure])["dropped"]) | names.dropped,
        patient_id=patient_link,
        started_at=_shifted(procedure.started_at, date_shift_days(key, patient_link or procedure.name)),
    )
    layout.store(group, clean)
    return clean


def _write_recordings(group: h5py.Group, procedure: Procedure, names: _Names) -> tuple[dict[int, int], list[ReadError]]:
    """Each recording's index in the bundle, and the errors of those that would not load."""
    signal_file.start(group)
    places, failures = {}, []
    for index in range(len(procedure.recordings)):
        try:
            recording = procedure.recordings[index]
            if recording.n_samples and recording.channel_info:
                places[index] = signal_file.append(group, names.recording(recording))
        except ReadError as error:
            failures.append(error)
    return places, failures


def _clean_map(source: Map, places: dict[int, int], names: _Names) -> Map:
    points = source.points.assign(
        tags=[tuple(map(names.tag, tags)) for tags in source.points["tags"]],
        recording=[places.get(index, -1) for index in source.points["recording"]],
        **{column: list(map(names.channel, source.points[column])) for column in _CHANNEL_COLUMNS},
    )
    return Map(points=points, mesh=source.mesh, chamber=source.chamber)


def _shifted(moment: datetime | None, days: int) -> datetime | None:
    try:
        return moment + timedelta(days=days) if moment else None
    except OverflowError:  # a placeholder such as the year 1
        return None

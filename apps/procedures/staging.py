"""The slow half of storing a procedure: reading all of it into local files, with no transaction open."""

import hashlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from apps.procedures.files import write_mesh
from egmlab import signal_file
from egmlab.errors import ReadError
from egmlab.procedure import POINT_COLUMNS, Procedure
from egmlab.readers.channels import is_usual
from egmlab.recording import Channel, Recording

_RECORDINGS_A_FILE = 100  # a worker that shares no disk fetches whole files
_POINT_FIGURES = [name for name, default in POINT_COLUMNS.items() if isinstance(default, int | float)]


@dataclass(frozen=True)
class StagedRecording:
    channel_numbers: tuple[int, ...]
    rows: dict[str, int]  # by channel name
    fs: float
    n_samples: int
    start_ms: float
    is_window: bool
    digest: str
    file: str
    index_in_file: int


@dataclass
class Staged:
    source: Procedure
    folder: Path
    recordings: dict[int, StagedRecording] = field(default_factory=dict)  # by index in the source
    channels: list[Channel] = field(default_factory=list)  # numbered from 1
    mesh_files: dict[int, str] = field(default_factory=dict)  # by index of the map
    skipped: list[ReadError] = field(default_factory=list)

    @property
    def complete(self) -> bool:
        return not (self.skipped or self.source.incomplete)

    def fingerprint(self) -> str:
        """Of the data alone, so that neither names, dates nor packing make a procedure look new."""
        digest = hashlib.sha256("".join(recording.digest for recording in self.recordings.values()).encode())
        for map in self.source.maps:
            digest.update(_figures(map.points[_POINT_FIGURES]))
            if map.mesh is not None:
                digest.update(_figures(map.mesh.vertices))
        digest.update(_figures(self.source.lesions) + _figures(self.source.rf_applications))
        return digest.hexdigest()


def stage(source: Procedure, folder: Path, report: Callable[[float], None]) -> Staged:
    """A damaged recording costs only itself, unless nothing else is left."""
    staged = Staged(source, folder)
    numbering = _Numbering(staged.channels)
    total = len(source.recordings)
    for first in range(0, total, _RECORDINGS_A_FILE):
        name = f"signals-{first // _RECORDINGS_A_FILE + 1}.h5"
        with h5py.File(folder / name, "w") as file:
            signal_file.start(file)
            for index in range(first, min(total, first + _RECORDINGS_A_FILE)):
                try:
                    staged.recordings[index] = _append(file, name, source.recordings[index], numbering)
                except ReadError as error:
                    staged.skipped.append(error)
                report((index + 1) / total)
    if staged.skipped and not staged.recordings and not source.maps:
        raise staged.skipped[0]
    for index, map in enumerate(source.maps):
        if map.mesh is not None:
            staged.mesh_files[index] = f"mesh-{index + 1}.h5"
            write_mesh(folder / staged.mesh_files[index], map.mesh)
    return staged


class _Numbering:
    """Gives a channel one number through all the recordings that have it."""

    def __init__(self, channels: list[Channel]) -> None:
        self._channels = channels
        self._numbers: dict[tuple[Any, ...], int] = {}
        self.of = lru_cache(maxsize=64)(self._of)

    def _of(self, channels: tuple[Channel, ...]) -> tuple[tuple[int, ...], dict[str, int], tuple[Channel, ...]]:
        """The numbers, each name's row, and the channels with names that are safe in a file."""
        seen: Counter[Channel] = Counter()
        numbers = []
        for channel in channels:
            # The gain may change from one window to the next; the channel is the same.
            identity = replace(channel, gain=1, baseline=0, missing=None, limits=None)
            seen[identity] += 1
            if (key := (identity, seen[identity])) not in self._numbers:
                self._channels.append(channel)
                self._numbers[key] = len(self._channels)
            numbers.append(self._numbers[key])
        rows = {channel.name: row for row, channel in reversed(list(enumerate(channels)))}
        safe = [
            channel if is_usual(channel.name) else replace(channel, name=f"Channel {number}")
            for channel, number in zip(channels, numbers, strict=True)
        ]
        return tuple(numbers), rows, tuple(safe)


def _append(file: h5py.File, name: str, recording: Recording, numbering: _Numbering) -> StagedRecording:
    numbers, rows, safe_channels = numbering.of(recording.channel_info)
    digest = hashlib.sha256(_figures([recording.fs, *(channel.gain for channel in safe_channels)]))
    index = signal_file.append(file, replace(recording, channel_info=safe_channels), digest)
    return StagedRecording(
        *(numbers, rows, recording.fs, recording.n_samples, recording.start_ms, recording.is_window),
        *(digest.hexdigest(), name, index),
    )


def _figures(values: Any) -> bytes:
    numbers = np.asarray(values, dtype=np.float64)
    return np.where(np.isnan(numbers), np.inf, numbers).tobytes()  # a NaN has many spellings

"""Reading stored signals and meshes. docs/storage.md gives the files' layout."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path

import h5py

from apps.common.storage import local_path
from apps.procedures.models import Channel, Map, Procedure, Recording
from egmlab import recording as signals
from egmlab import signal_file
from egmlab.procedure import Mesh

_MESH_FORMAT, _MESH_FORMAT_VERSION = "egmlab-mesh", 1


class Signals:
    """A procedure's recordings, with their channels as the database has them. Make it inside the organization's
    scope; it then reads files without a query."""

    def __init__(self, procedure: Procedure) -> None:
        self.channels = {channel.number: channel for channel in procedure.channels.select_related("name")}

    def describe(self, recording: Recording) -> tuple[signals.Channel, ...]:
        """What each row is, without opening its file: no gain, and no limits."""
        return tuple(_as_stored(signals.Channel(name=""), self.channels[each]) for each in recording.channel_numbers)

    @contextmanager
    def reading(self) -> Iterator["Reading"]:
        with ExitStack() as stack:
            yield Reading(self.channels, stack)


class Reading:
    """Keeps each file open until the end of `Signals.reading()`."""

    def __init__(self, channels: dict[int, Channel], stack: ExitStack) -> None:
        self._file = cache(lambda name: stack.enter_context(_opened(name)))
        self._described = cache(
            lambda in_file, numbers: tuple(map(_as_stored, in_file, (channels[number] for number in numbers)))
        )

    def load(self, recording: Recording) -> signals.Recording:
        stored = signal_file.load(self._file(recording.file), recording.index_in_file)
        return replace(stored, channel_info=self._described(stored.channel_info, tuple(recording.channel_numbers)))


def write_mesh(path: Path, mesh: Mesh) -> None:
    with h5py.File(path, "w") as file:
        file.attrs.update(format=_MESH_FORMAT, format_version=_MESH_FORMAT_VERSION)
        file.create_dataset("vertices_mm", data=mesh.vertices, compression="gzip", shuffle=True)
        file.create_dataset("triangles", data=mesh.triangles, compression="gzip", shuffle=True)


def read_mesh(map: Map) -> Mesh | None:
    if not map.mesh_file:
        return None
    with _opened(map.mesh_file) as file:
        return Mesh(file["vertices_mm"][()], file["triangles"][()])


@contextmanager
def _opened(name: str) -> Iterator[h5py.File]:
    with local_path(name) as path, h5py.File(path, "r", locking=False) as file:
        yield file


def _as_stored(in_file: signals.Channel, channel: Channel) -> signals.Channel:
    return replace(
        in_file,
        name=channel.name.text,
        kind=signals.ChannelKind(channel.kind),
        catheter=channel.catheter,
        layout=signals.Layout(channel.layout) if channel.layout else None,
        slot=channel.slot,
        unit=channel.unit,
        calibrated=channel.calibrated,
    )

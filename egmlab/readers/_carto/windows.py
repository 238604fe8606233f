"""Acquisition windows: each kept once, however many files repeat it, and loaded when it is asked for."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import overload

import numpy as np
from numpy.typing import NDArray

from egmlab.errors import ReadError
from egmlab.readers._carto import catheters
from egmlab.readers._carto.files import Folder, Kind
from egmlab.readers._carto.positions import Electrodes, PositionFile, position_file, read_electrodes
from egmlab.readers._carto.signals import FS, WINDOW_SAMPLES, Header, Roles, read_counts, read_header
from egmlab.readers._export import Member
from egmlab.readers._notes import Notes
from egmlab.recording import Layout, Recording

_MISSING = -32768
_SAME_PLACE_MM = 1e-3
_MAX_WINDOWS_AT_ONCE = 16  # compared with a new file; real windows never share a start


@dataclass(slots=True)
class _Window:
    start_ms: int | None
    header: Header  # of its first file
    names: tuple[str, ...]  # of all its files
    # A per-point export repeats a window for each point, not always with the same channels.
    copies: list[tuple[Member, tuple[str, ...], float, int]]  # file, channels, gain, samples
    position_files: dict[str, PositionFile] = field(default_factory=dict)
    catheter_id: int | None = None

    def add_positions(self, files: Iterable[PositionFile]) -> None:
        for file in files:
            known = self.position_files.get(file.connector)
            if known is None or file.on_annotation > known.on_annotation:
                self.position_files[file.connector] = file


class Windows(Sequence[Recording]):
    """A study's recordings. Getting one reads its files, and raises ReadError if they prove to be damaged."""

    def __init__(self, folder: Folder, notes: Notes) -> None:
        self._notes = notes
        self._windows: list[_Window] = []
        self._by_key: dict[int | bytes, list[int]] = defaultdict(list)
        self._by_file: dict[Member, tuple[int, Roles]] = {}
        self._timed_positions: dict[int | None, list[PositionFile]] = defaultdict(list)
        self._positions = {file.member: file for file in map(position_file, folder.of(Kind.POSITIONS)) if file}
        for file in self._positions.values():
            if file.start_ms is not None:
                self._timed_positions[file.start_ms].append(file)
        self._layouts: dict[tuple[str, int | None], Layout | None] = {}
        self._recent_electrodes: tuple[int, dict[str, Electrodes]] = (-1, {})
        self._recent: tuple[int, Recording] | None = None

    def __len__(self) -> int:
        return len(self._windows)

    @overload
    def __getitem__(self, index: int) -> Recording: ...
    @overload
    def __getitem__(self, index: slice) -> list[Recording]: ...
    def __getitem__(self, index: int | slice) -> Recording | list[Recording]:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        index = range(len(self))[index]
        recent = self._recent
        if recent is None or recent[0] != index:
            recent = self._recent = (index, self._load(index))
        return recent[1]

    def add(self, member: Member, start_ms: int | None) -> tuple[int, Roles]:
        """The window that a signal file holds, or -1 if it is damaged, and the channels that its header names."""
        if member not in self._by_file:
            try:
                self._by_file[member] = self._add(member, start_ms)
            except ReadError as error:
                self._notes.skipped("signal file", error)
                self._by_file[member] = (-1, Roles())
        return self._by_file[member]

    def attach(self, index: int, position_files: Iterable[Member], catheter_id: int | None) -> None:
        window = self._windows[index]
        window.add_positions(filter(None, map(self._positions.get, position_files)))
        window.catheter_id = window.catheter_id or catheter_id

    def names(self, index: int) -> tuple[str, ...]:
        return self._windows[index].names

    def roles_at(self, index: int, position: tuple[float, ...]) -> Roles:
        """The channels of a point that names none: it lies on the first electrode of its bipole."""
        for connector, electrodes in self._electrodes(index).items():
            on = np.flatnonzero(np.abs(electrodes.xyz - position).max(axis=1) < _SAME_PLACE_MM)
            if len(on) == 1:
                first = int(on[0]) + 1
                by_wiring = {catheters.wiring(name): name for name in self.names(index)}
                wanted = (catheters.Wiring(connector, (first,)), catheters.Wiring(connector, (first, first + 1)))
                return Roles(*(by_wiring.get(wired, "") for wired in wanted))
        return Roles()

    def finish(self) -> list[int]:
        """Put the windows in order of time, and give the new index of each."""
        end = max((window.start_ms + WINDOW_SAMPLES for window in self._windows if window.start_ms), default=0)
        for window in self._windows:
            if window.start_ms is None:
                if len(self) > 1:
                    statement = "A window whose time is not stated was placed after the others"
                    self._notes.warn(statement, window.copies[0][0].alias, "files")
                window.start_ms, end = end, end + max(copy[3] for copy in window.copies)
        order = sorted(range(len(self)), key=lambda index: self._windows[index].start_ms or 0)
        self._windows = [self._windows[index] for index in order]
        self._by_key, self._by_file, self._timed_positions, self._recent_electrodes = {}, {}, {}, (-1, {})
        for window in self._windows:  # so that a guess is among the warnings before any window is loaded
            self._layouts_of(window, {}, only_unlocated=True)
        return np.argsort(order).tolist()

    def _add(self, member: Member, start_ms: int | None) -> tuple[int, Roles]:
        header = read_header(member)
        samples, digest = WINDOW_SAMPLES, b""
        if not header.is_whole or start_ms is None:
            counts = read_counts(member)
            samples, digest = counts.shape[1], hashlib.blake2b(counts.data, digest_size=16).digest()
        if samples != WINDOW_SAMPLES:
            report = self._notes.damaged if samples < WINDOW_SAMPLES else self._notes.warn
            report(f"A signal file does not have the usual {WINDOW_SAMPLES} samples", member.alias, "files")
        copy = (member, header.names, header.gain, samples)
        alike = self._by_key[digest if start_ms is None else start_ms]
        for index in alike[:_MAX_WINDOWS_AT_ONCE]:
            window = self._windows[index]
            if _agree(window.header, header):
                window.copies.append(copy)
                if header.names != window.names:
                    window.names = _union(window.names, header.names)
                return index, header.roles
        window = _Window(start_ms, header, header.names, [copy])
        window.add_positions(self._timed_positions.get(start_ms, ()))
        alike.append(len(self))
        self._windows.append(window)
        return alike[-1], header.roles

    def _load(self, index: int) -> Recording:
        window = self._windows[index]
        counts, gains, lost = self._counts(window)
        counts.flags.writeable = False
        electrodes = self._electrodes(index)
        channels = catheters.channels(window.names, gains, self._layouts_of(window, electrodes))
        if lost:
            channels = tuple(replace(each, missing=_MISSING) if each.name in lost else each for each in channels)
        return Recording(
            channel_info=channels,
            fs=FS,
            n_samples=counts.shape[1],
            load=lambda start, stop: counts[:, start:stop],
            start_ms=float(window.start_ms or 0),
            is_window=True,
            positions=_channel_positions(window.names, electrodes),
        )

    def _counts(self, window: _Window) -> tuple[NDArray[np.int16], tuple[float, ...], set[str]]:
        """Samples and gains from as few copies as hold all channels, and the channels that lack samples."""
        found: dict[str, tuple[NDArray[np.int16], float]] = {}
        failure = None
        for member, names, gain, _ in sorted(window.copies, key=lambda copy: (-copy[3], -len(copy[1]))):
            if all(name in found for name in names):
                continue
            try:
                counts = read_counts(member)
            except ReadError as error:
                self._notes.skipped("signal file", error)
                failure = error
                continue
            if not found and names == window.names:
                return counts, (gain,) * len(names), set()
            found = {name: (row, gain) for name, row in zip(names, counts, strict=True)} | found
        if failure and not found:
            raise failure
        merged = np.full((len(window.names), max(len(row) for row, _ in found.values())), _MISSING, np.int16)
        channels = [found.get(name, (merged[0, :0], window.header.gain)) for name in window.names]
        for target, (row, _) in zip(merged, channels, strict=True):
            target[: len(row)] = row
        lost = {name for name, (row, _) in zip(window.names, channels, strict=True) if len(row) < merged.shape[1]}
        return merged, tuple(gain for _, gain in channels), lost

    def _electrodes(self, index: int) -> dict[str, Electrodes]:
        recent = self._recent_electrodes
        if recent[0] != index:
            files = self._windows[index].position_files
            located = {connector: found for connector, file in files.items() if (found := self._read_positions(file))}
            recent = self._recent_electrodes = (index, located)
        return recent[1]

    def _read_positions(self, file: PositionFile) -> Electrodes | None:
        try:
            electrodes = read_electrodes(file)
        except ReadError as error:
            self._notes.skipped("position file", error)
            return None
        if electrodes.is_partial:
            statement = "A position file lacks some splines and does not say which, so its positions are left unknown"
            self._notes.warn(statement, file.member.alias, "files")
        return electrodes

    def _layouts_of(
        self, window: _Window, electrodes: dict[str, Electrodes], only_unlocated: bool = False
    ) -> catheters.Layouts:
        """A PentaRay and a Lasso have the same channel names, so they are told apart by their shape."""
        layouts = []
        for connector in catheters.twenty_pole_connectors(window.names):
            if only_unlocated and connector in window.position_files:
                continue
            layout = electrodes[connector].layout if connector in electrodes else None
            layout = layout or self._layout_elsewhere(connector, window.catheter_id)
            if layout is None:
                layout = catheters.likely_layout(window.names, connector)
                model = "PentaRay" if layout is Layout.PENTARAY else "Lasso"
                self._notes.warn(f"A 20-pole catheter has no electrode positions, and was taken to be a {model}")
            layouts.append((connector, layout))
        return tuple(layouts)

    def _layout_elsewhere(self, connector: str, catheter_id: int | None) -> Layout | None:
        """The shape that this socket's catheter has in the other windows of the same mapping catheter."""
        if (connector, catheter_id) not in self._layouts:
            files = (each.position_files.get(connector) for each in self._windows if each.catheter_id == catheter_id)
            located = filter(None, map(self._read_positions, filter(None, files)))
            self._layouts[connector, catheter_id] = next((each.layout for each in located if each.layout), None)
        return self._layouts[connector, catheter_id]


def _agree(one: Header, other: Header) -> bool:
    """Whether two files begin with the same samples on the channels that they share."""
    if one.names == other.names:
        return one.first_row == other.first_row
    first = dict(zip(one.names, one.first_row.split(), strict=False))
    return all(
        first.get(name, count) == count for name, count in zip(other.names, other.first_row.split(), strict=False)
    )


@lru_cache(maxsize=256)
def _union(names: tuple[str, ...], more: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names + more))


def _channel_positions(names: tuple[str, ...], electrodes: dict[str, Electrodes]) -> NDArray[np.float64] | None:
    """A unipole is at its electrode, and a bipole midway between its two."""
    if not electrodes:
        return None
    rows = _electrode_rows(names, tuple((connector, len(each.xyz)) for connector, each in electrodes.items()))
    xyz = np.concatenate([*(each.xyz for each in electrodes.values()), np.full((1, 3), np.nan)])
    return (xyz[rows[:, 0]] + xyz[rows[:, 1]]) / 2


@lru_cache(maxsize=64)
def _electrode_rows(names: tuple[str, ...], sizes: tuple[tuple[str, int], ...]) -> NDArray[np.intp]:
    """For each channel, the rows of its two ends among all catheters' electrodes; -1 where there is none."""
    electrodes = [(connector, number + 1) for connector, size in sizes for number in range(size)]
    row_of = {electrode: row for row, electrode in enumerate(electrodes)}
    rows = np.full((len(names), 2), -1)
    for ends, wired in zip(rows, map(catheters.wiring, names), strict=True):
        if wired:
            ends[:] = [row_of.get((wired.connector, wired.electrodes[end]), -1) for end in (0, -1)]
    return rows

"""A record's segments and signal files, joined into one recording for each sampling rate."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from egmlab.errors import ReadError
from egmlab.readers import _limits, channels
from egmlab.readers._export import Export
from egmlab.readers._wfdb._header import Header, Signal
from egmlab.readers._wfdb._storage import SignalFile, bits_of, missing_of
from egmlab.recording import Channel, ChannelKind, Recording

_DEFAULT_GAIN = 200.0
_NOT_A_SIGNAL = "EDF Annotations"  # text, in a record that was converted from EDF+

# A signal is the same one in another segment if it has the same name, and the same rank among those of that name.
_Key = tuple[str, int]


@dataclass(frozen=True)
class Segment:
    start: int  # in frames
    frames: int
    files: list[tuple[SignalFile, list[_Key]]]


def open_segment(export: Export, header: Header, frames: int | None = None) -> Segment:
    seen: Counter[str] = Counter()
    by_file: dict[str, dict[_Key, Signal]] = {}
    for signal in header.signals:
        if signal.file != "~" and signal.format:
            by_file.setdefault(signal.file, {})[signal.name, seen[signal.name]] = signal
        seen[signal.name] += 1
    files = []
    for name, signals in by_file.items():
        if (member := export.find(header.member.folder, name)) is None:
            raise ReadError("the signal file that this header names is not in the export.", file=header.member)
        file = SignalFile(member, list(signals.values()), frames or header.frames)
        file.scan()
        files.append((file, list(signals)))
    return Segment(0, min((file.frames for file, _ in files), default=frames or 0), files)


def recordings(
    header: Header, segments: list[Segment], fs: float, *, calibrated: bool
) -> tuple[list[Recording], list[str]]:
    """The recordings, the fastest first, and warnings about them."""
    versions: dict[_Key, list[Signal]] = {}
    clips_at: dict[Signal, tuple[int, int]] = {}
    for segment in segments:
        for file, keys in segment.files:
            clips_at.update(zip(file.signals, file.clips_at, strict=True))
            for key, signal in zip(keys, file.signals, strict=True):
                if signal.name != _NOT_A_SIGNAL:
                    versions.setdefault(key, []).append(signal)
    if not versions:
        raise ReadError("the record holds no signals.", file=header.member)
    if any(len({signal.per_frame for signal in signals}) > 1 for signals in versions.values()):
        raise ReadError("a signal changes its sampling rate from one segment to another.", file=header.member)
    _limits.check(len(versions), _limits.MAX_CHANNELS, "channels", file=header.member)

    described = channels.describe(name or f"Channel {number}" for number, (name, _) in enumerate(versions, 1))
    scales = {
        key: {signal: _scaled(channel, signal, clips_at[signal], calibrated) for signal in signals}
        for channel, (key, signals) in zip(described, versions.items(), strict=True)
    }
    if any(len({channel.unit for channel in scale.values()}) > 1 for scale in scales.values()):
        raise ReadError("a signal changes its unit from one segment to another.", file=header.member)
    frames = segments[-1].start + segments[-1].frames
    claimed = frames * sum(signals[0].per_frame for signals in versions.values())
    files = {file.member: file for segment in segments for file, _ in segment.files}.values()
    stored = sum(file.frames * signal.per_frame for file in files for signal in file.signals)
    _limits.check(max(0, claimed - stored), _limits.MAX_GAP_VALUES, "samples in gaps", file=header.member)
    found = []
    for per_frame in sorted({signals[0].per_frame for signals in versions.values()}, reverse=True):
        same_rate = {key: scale for key, scale in scales.items() if versions[key][0].per_frame == per_frame}
        _limits.check_recording(len(same_rate), frames * per_frame, fs * per_frame, file=header.member)
        joined = _Joined(segments, same_rate, per_frame)
        found.append(
            Recording(channel_info=joined.channels, fs=fs * per_frame, n_samples=frames * per_frame, load=joined)
        )
    return found, _warnings(scales, calibrated)


def _scaled(channel: Channel, signal: Signal, clips_at: tuple[int, int], calibrated: bool) -> Channel:
    # WFDB's default unit is mV, and headers leave it on pressures and breathing too.
    known_other = channel.kind is ChannelKind.OTHER and channel.name.casefold().startswith(("resp", "pleth", "abp"))
    unit, factor = channels.unit_of(signal.unit or ("" if known_other else "mV"))
    gain = factor / (signal.gain or _DEFAULT_GAIN)
    low, high = sorted((count - signal.baseline) * gain for count in clips_at)
    return replace(
        channel if unit == "mV" else Channel(name=channel.name),
        gain=gain,
        baseline=float(signal.baseline),
        unit=unit,
        calibrated=calibrated and bool(signal.gain),
        missing=missing_of(signal),
        limits=(low, high),
    )


def _warnings(scales: dict[_Key, dict[Signal, Channel]], calibrated: bool) -> list[str]:
    warnings = []
    if not calibrated:
        warnings.append("The header says that the signals are uncalibrated, so their voltages are nominal.")
    elif count := sum(any(not signal.gain for signal in scale) for scale in scales.values()):
        warnings.append(f"No gain is given for {count} of the channels, so their voltages are nominal.")
    if count := sum(any(channel.unit == "a.u." for channel in scale.values()) for scale in scales.values()):
        warnings.append(f"The unit of {count} of the channels is not a known one, so they are not taken as voltages.")
    return warnings


class _Joined:
    """Loads the signals of one rate: as counts, or as values where their scale differs between segments."""

    def __init__(self, segments: list[Segment], scales: dict[_Key, dict[Signal, Channel]], per_frame: int) -> None:
        self._segments = segments
        self._starts = [segment.start for segment in segments]
        self._scales = scales
        self._rows = {key: row for row, key in enumerate(scales)}
        self._per_frame = per_frame
        self._as_values = any(len(set(scale.values())) > 1 for scale in scales.values())
        self.channels = tuple(self._common(list(scale.values())) for scale in scales.values())
        wide = any(bits_of(signal) > 16 for scale in scales.values() for signal in scale)
        self._dtype = np.float64 if self._as_values else np.int32 if wide else np.int16

    def _common(self, versions: list[Channel]) -> Channel:
        if not self._as_values:
            return versions[0]
        calibrated = all(channel.calibrated for channel in versions)
        return replace(versions[0], gain=1.0, baseline=0.0, missing=None, limits=None, calibrated=calibrated)

    def __call__(self, start: int, stop: int) -> NDArray[Any]:
        per_frame = self._per_frame
        first, last = start // per_frame, -(-stop // per_frame)
        samples = np.empty((len(self.channels), (last - first) * per_frame), self._dtype)
        for row, channel in zip(samples, self.channels, strict=True):
            row[:] = np.nan if channel.missing is None else channel.missing
        for segment in self._segments[bisect_right(self._starts, first) - 1 : bisect_right(self._starts, last - 1)]:
            low, high = max(first, segment.start), min(last, segment.start + segment.frames)
            if low < high:
                target = samples[:, (low - first) * per_frame : (high - first) * per_frame]
                self._fill(target, segment, low - segment.start, high - segment.start)
        return samples[:, start - first * per_frame : stop - first * per_frame]

    def _fill(self, target: NDArray[Any], segment: Segment, start: int, stop: int) -> None:
        for file, keys in segment.files:
            if self._rows.keys().isdisjoint(keys):
                continue
            for key, signal, counts in zip(keys, file.signals, file.read(start, stop), strict=True):
                if key not in self._rows:
                    continue
                if self._as_values:
                    scale = self._scales[key][signal]
                    counts = np.where(counts == scale.missing, np.nan, (counts - scale.baseline) * scale.gain)
                target[self._rows[key]] = counts

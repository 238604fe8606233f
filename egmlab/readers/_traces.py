"""Windows, for the formats that repeat a window's signals for each of its points."""

import functools
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from egmlab.readers import _limits, channels
from egmlab.recording import Channel, ChannelKind, Recording

Floats = NDArray[np.float64]
UNUSED_POINTS = "Points that the operator left out of a map keep their place and signals, but no voltage or time"
_MEASURES = ["bipolar_mv", "unipolar_mv", "lat_ms"]
_NOWHERE = (np.nan,) * 3


@dataclass(frozen=True, slots=True)
class Trace:
    name: str
    kind: ChannelKind | None  # None where only the name tells
    length: int
    fingerprint: int
    load: Callable[[], Floats]  # in mV
    position: Sequence[float] = _NOWHERE


def trace(name: str, kind: ChannelKind | None, samples: Floats, load: Callable[[], Floats]) -> Trace | None:
    """None for samples that are all zero or missing: that is no signal, and not a scar."""
    if not (np.abs(samples) > 0).any():
        return None
    return Trace(" ".join(name.split()), kind, len(samples), hash(samples.tobytes()), load)


def without_measures(points: pd.DataFrame, unused: list[bool]) -> None:
    points.loc[unused, _MEASURES] = np.nan


@dataclass
class _Window:
    index: int
    fs: float
    start_s: float
    traces: dict[str, Trace] = field(default_factory=dict)

    def has_room(self, traces: Sequence[Trace]) -> bool:
        fits = all(self.traces.get(each.name, each).fingerprint == each.fingerprint for each in traces)
        return fits and len(self.traces) + len(traces) <= _limits.MAX_CHANNELS


class Windows:
    def __init__(self) -> None:
        self._all: list[_Window] = []
        self._by_key: dict[Hashable, list[_Window]] = defaultdict(list)

    def __len__(self) -> int:
        return len(self._all)

    @property
    def starts_s(self) -> list[float]:
        return [window.start_s for window in self._all]

    def add(self, key: Hashable, traces: Sequence[Trace | None], fs: float, start_s: float = np.nan) -> int:
        """Put a point's traces into the window that `key` stands for, and give its index; -1 with no traces.

        Where that window has another signal under one of their names, they get a window of their own.
        """
        present = [each for each in traces if each][: _limits.MAX_CHANNELS]
        if not present:
            return -1
        present = [each for each in present if each.length == present[0].length]
        alike = self._by_key[key, fs, present[0].length]
        window = next((window for window in alike[-8:] if window.has_room(present)), None)
        if window is None:
            window = _Window(len(self._all), fs, start_s)
            alike.append(window)
            self._all.append(window)
        for each in present:
            window.traces.setdefault(each.name, each)
        return window.index

    def name_in(self, index: int, trace: Trace | None) -> str:
        """The trace's name, if that window holds it."""
        held = self._all[index].traces.get(trace.name) if trace and index >= 0 else None
        return held.name if held and trace and held.fingerprint == trace.fingerprint else ""

    def recordings(self, origin_s: float = np.nan) -> list[Recording]:
        described = functools.cache(_described)
        recordings = []
        for window in self._all:
            traces = list(window.traces.values())
            recording = Recording(
                channel_info=described(tuple((each.name, each.kind) for each in traces)),
                fs=window.fs,
                n_samples=traces[0].length,
                load=functools.partial(_load, traces),
                start_ms=float(np.nan_to_num(1000 * (window.start_s - origin_s))),
                is_window=True,
                positions=np.array([each.position for each in traces], dtype=np.float64),
            )
            recordings.append(recording)
        return recordings


def with_kind(channel: Channel, kind: ChannelKind | None) -> Channel:
    """What a file says of a signal outweighs what its name suggests."""
    return channel if kind in (None, channel.kind) else replace(channel, kind=kind or channel.kind, slot=None)


def _described(named: tuple[tuple[str, ChannelKind | None], ...]) -> tuple[Channel, ...]:
    names, kinds = zip(*named, strict=True)
    return tuple(map(with_kind, channels.describe(names), kinds))


def _load(traces: list[Trace], start: int, stop: int) -> Floats:
    samples = np.array([each.load()[start:stop] for each in traces], dtype=np.float64)
    samples[np.isinf(samples)] = np.nan
    return samples

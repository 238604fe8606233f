"""Channels sampled together at one rate, loaded on demand."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


class ChannelKind(StrEnum):
    SURFACE = "surface"
    BIPOLE = "bipole"
    UNIPOLE = "unipole"
    OTHER = "other"


class Layout(StrEnum):
    """The shape of a catheter, which says which of its bipoles are neighbours."""

    PENTARAY = "pentaray"
    OCTARAY = "octaray"
    GRID = "grid"
    CIRCULAR = "circular"
    LINEAR = "linear"


@dataclass(frozen=True, kw_only=True)
class Channel:
    """One signal. Its value, in `unit`, is (count - baseline) * gain."""

    name: str  # as exported: free text
    gain: float = 1.0
    baseline: float = 0.0
    unit: str = "mV"  # every voltage is in mV; other units come from a fixed list
    calibrated: bool = True
    missing: int | None = None  # the count that stands for "no sample"
    limits: tuple[float, float] | None = None  # where the amplifier clips, in `unit`
    kind: ChannelKind = ChannelKind.OTHER
    catheter: str = ""  # from a fixed list, or "Catheter 2": never free text
    layout: Layout | None = None
    slot: int | None = None  # place among the bipoles of the catheter's site, from 0; None if not one of them


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """An acquisition window of a mapping system, or a continuous record."""

    channel_info: tuple[Channel, ...]
    fs: float
    n_samples: int
    # (start, stop) -> channels x samples as recorded: integers, or floats where the format has no integers.
    load: Callable[[int, int], NDArray[Any]] = field(repr=False)
    start_ms: float = 0.0  # on the procedure's own clock
    is_window: bool = False
    positions: NDArray[np.float64] | None = field(default=None, repr=False)  # channels x 3, mm, NaN if unknown
    # By source (such as "atr"), a table with `sample` and `symbol`. Free text is left out.
    annotations: Mapping[str, pd.DataFrame] = field(default_factory=dict, repr=False)

    @property
    def channels(self) -> list[str]:
        return [channel.name for channel in self.channel_info]

    @property
    def duration_ms(self) -> float:
        return 1000 * self.n_samples / self.fs

    @property
    def signals(self) -> NDArray[np.float64]:
        """Channels x samples, in mV, NaN where missing."""
        return self.read()

    def counts(self, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        """A span of the samples as they were recorded."""
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        return self.load(start, max(start, stop))

    def read(self, start: int = 0, stop: int | None = None) -> NDArray[np.float64]:
        """A span of `signals`, without loading the rest."""
        counts = self.counts(start, stop)
        signals = counts.astype(np.float64, order="C")
        for channel, recorded, signal in zip(self.channel_info, counts, signals, strict=True):
            if channel.baseline:
                signal -= channel.baseline
            signal *= channel.gain
            if channel.missing is not None:
                signal[recorded == channel.missing] = np.nan
        return signals

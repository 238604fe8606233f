"""The two MIT-BIH databases on which the shipped model is trained and tested."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import egmlab
from egmlab.beats._classes import AAMI
from egmlab.beats._leads import Array

# The split of de Chazal et al. (2004), and the four paced records that it leaves out.
DS1 = (101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230)
DS2 = (100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210, 212, 213, 214, 219, 221, 222, 228, 231, 232, 233, 234)
PACED = (102, 104, 107, 217)
# 52 of the 78 records of the supraventricular database.
SVDB = (
    *(800, 801, 803, 804, 806, 807, 809, 810, 812, 820, 822, 823, 825, 826, 828, 829, 841, 842, 844, 845, 847, 848),
    *(850, 851, 853, 854, 856, 857, 859, 860, 862, 863, 865, 866, 868, 869, 871, 872, 874, 875, 877, 878, 880, 881),
    *(883, 884, 886, 887, 889, 890, 892, 893),
)
MATCH_S = 0.15


@dataclass(frozen=True, eq=False)
class Record:
    number: int
    signals: Array
    leads: list[str]
    fs: float
    peaks: Array
    symbols: Array
    flutter: Array  # episodes x (start, stop)

    @property
    def labels(self) -> Array:
        return np.array([AAMI[symbol] for symbol in self.symbols])

    def outside_flutter(self, peaks: Array) -> Array:
        return ((peaks[:, None] >= self.flutter[:, 0]) & (peaks[:, None] <= self.flutter[:, 1])).sum(axis=1) == 0

    def match(self, peaks: Array) -> Array:
        """For each of `peaks`, the reference beat within 150 ms, or -1. Each reference beat is matched once."""
        if not len(peaks):
            return np.empty(0, np.intp)
        nearest = np.searchsorted((self.peaks[1:] + self.peaks[:-1]) / 2, peaks)
        back = np.searchsorted((peaks[1:] + peaks[:-1]) / 2, self.peaks)
        mutual = back[nearest] == np.arange(len(peaks))
        return np.where(mutual & (np.abs(self.peaks[nearest] - peaks) <= MATCH_S * self.fs), nearest, -1)


def records(folder: str | os.PathLike[str], numbers: Iterable[int]) -> Iterator[Record]:
    """From `mitdb` and `svdb` in the folder, as zip files or unpacked."""
    wanted = sorted(numbers)
    for name, chosen in (("mitdb", [n for n in wanted if n < 800]), ("svdb", [n for n in wanted if n >= 800])):
        if not chosen:
            continue
        path = Path(folder) / name
        with egmlab.read(path if path.is_dir() else path.with_suffix(".zip")) as procedures:
            by_name = {procedure.name: procedure.recordings[0] for procedure in procedures}
            for number in chosen:
                if str(number) not in by_name or "atr" not in by_name[str(number)].annotations:
                    raise egmlab.ReadError(f"Record {number} or its reference annotations are not in {name}.")
                recording = by_name[str(number)]
                samples, symbols = (recording.annotations["atr"][column].to_numpy() for column in ("sample", "symbol"))
                beat = np.isin(symbols, list(AAMI))
                starts, stops = samples[symbols == "["], np.append(samples[symbols == "]"], recording.n_samples)
                flutter = np.column_stack([starts, stops[np.searchsorted(stops, starts)]])
                signals, symbols = recording.signals, symbols[beat].astype(str)
                yield Record(number, signals, recording.channels, recording.fs, samples[beat], symbols, flutter)

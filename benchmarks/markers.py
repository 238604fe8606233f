"""The markers beside antropy and pyunicorn, and their physiology on iafdb."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.signal import resample_poly

import egmlab
from benchmarks import cpu_seconds, data_folder
from egmlab import clustering, markers

FLUTTER = ("iaf5", "iaf7")
_COUNTS_PER_MV = 3277


def peers(counts: NDArray[Any], dimension: int, delay: int, threshold: float, line: int = 2) -> list[float]:
    """Sample entropy, RR, DET and LAM. pyunicorn rounds to 32 bits, so give it whole counts."""
    import antropy
    from pyunicorn.timeseries import RecurrencePlot

    x = counts.astype(np.float64)
    plot = RecurrencePlot(x, dim=dimension, tau=delay, threshold=threshold, metric="supremum", silence_level=2)
    return [antropy.sample_entropy(x), plot.recurrence_rate(), plot.determinism(line), plot.laminarity(line)]


def iafdb_table(window_ms: int, most_ms: int | None = None) -> pd.DataFrame:
    """Every bipole's markers and class, in windows that cover the same whole 5 s stretches whatever their length."""
    tables = []
    for procedure in egmlab.read(data_folder() / "iafdb.zip"):
        signals = procedure.recordings[0].read(0, most_ms)
        for start in range(0, signals.shape[1] // 5000 * 5000, window_ms):
            window = signals[:, start : start + window_ms]
            tables.append(markers.compute(window[3:], 1000, surface=window[:3]).assign(patient=procedure.name[:4]))
    table = pd.concat(tables, ignore_index=True)
    return table.assign(published=clustering.published_class(table.icl, table.aci_ms, table.sci_ms))


def _beside_peers(counts: NDArray[np.float64]) -> None:
    signals = counts / _COUNTS_PER_MV
    ours = markers.compute(signals, 1000)[["sampen", "rr", "det", "lam"]]
    difference = (ours - np.array([peers(x, 3, 4, 0.02 * np.ptp(x)) for x in counts])).abs().max(axis=None)
    print(f"Sample entropy, RR, DET and LAM of {len(counts)} real electrograms: within {difference:.0e} of the peers'")
    works = (
        lambda: [peers(x, 3, 4, 0.02 * np.ptp(x)) for x in counts],
        lambda: [markers.compute(x, 1000) for x in signals],
        lambda: markers.compute(signals, 1000),
    )
    # The best of five for each, since other programs on the machine only ever add time.
    theirs, alone, together = np.min([[cpu_seconds(work) for work in works] for _ in range(5)], axis=0) / len(counts)
    print(f"A 2.5 s electrogram: antropy and pyunicorn give four markers in {1000 * theirs:.0f} ms")
    print(f"  all markers, one channel a call: {1000 * alone:.2f} ms, {theirs / alone:.0f} times faster")
    print(f"  all markers, ten channels a call: {1000 * together:.2f} ms, {theirs / together:.0f} times faster")


def _at_other_rates(signals: NDArray[np.float64]) -> None:
    usable = signals[markers.compute(signals, 1000).quality == "ok"]
    tables = {fs: markers.compute(resample_poly(usable, fs, 1000, axis=1), fs) for fs in (500, 1000, 1200, 2000, 4000)}
    print(f"Medians of {len(usable)} usable electrograms, resampled to each rate in Hz")
    medians = pd.DataFrame({fs: table[list(markers.MARKERS)].median() for fs, table in tables.items()})
    print(medians.round(3).to_string())


def main() -> None:
    procedures = egmlab.read(data_folder() / "iafdb.zip")
    counts = np.array([procedure.recordings[0].counts(20_000, 22_500)[3:] for procedure in procedures], dtype=float)
    _beside_peers(counts[::2, 1])
    _at_other_rates(counts.reshape(-1, 2500) / _COUNTS_PER_MV)
    for window_ms in (5000, 2500):
        table = iafdb_table(window_ms)
        usable = table[table.quality == "ok"]
        print(f"iafdb in windows of {window_ms} ms: {table.quality.value_counts().to_dict()}")
        print(usable.groupby("patient")[["df_hz", "cl_ms"]].median().T.to_string())
        print(f"  flutter at a harmonic (above 6 Hz): {(usable[usable.patient.isin(FLUTTER)].df_hz > 6).mean():.1%}")
        print(f"  classes 1 to 5: {usable.published.value_counts(normalize=True).sort_index().round(3).tolist()}")

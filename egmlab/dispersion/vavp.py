"""VAVp, the largest absolute voltage over a site's bipoles at each sample (Ghrissi et al., 2020), and its statistics.

A cohort's histograms are compared on edges that depend on the whole cohort, so no binning chosen at ingestion can be
right. A `Histogram` therefore has no bins: it counts each distinct value. Recorded voltages are multiples of the
amplifier's gain, so these are few. It can be binned on any edges exactly, and **the signals need not be read again**.

    stored = describe(signals).histogram.to_bytes()      # at ingestion: one binary column, about 1 kB

    histograms = [Histogram.from_bytes(row) for row in rows]      # in the cohort's job
    edges = egmlab.clustering.hellinger.common_edges(histograms)
    shares = [histogram.shares(edges) for histogram in histograms]
"""

import math
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from egmlab.markers._input import as_channels, present

__all__ = ["Description", "Histogram", "describe", "vavp"]

_FORMAT = b"VAVp\x01"


@dataclass(frozen=True, eq=False)
class Histogram:
    """How often each distinct value occurs."""

    values_mv: NDArray[np.float32]  # rising
    counts: NDArray[np.uint32]

    def shares(self, edges_mv: ArrayLike) -> NDArray[np.float64]:
        """The share of the samples in each bin; NaN without samples. The outer bins take what lies beyond them."""
        edges = np.asarray(edges_mv, dtype=np.float64)
        if edges.ndim != 1 or len(edges) < 2 or not (np.diff(edges) > 0).all():
            raise ValueError("The edges must be two or more rising numbers.")
        if not len(self.counts):
            return np.full(len(edges) - 1, np.nan)
        bins = np.searchsorted(edges[1:-1], self.values_mv, side="right")
        return np.bincount(bins, weights=self.counts, minlength=len(edges) - 1) / self.counts.sum()

    def to_bytes(self) -> bytes:
        """The stored form: a version, then the values and the counts, little-endian and deflated."""
        words = np.concatenate([self.values_mv.astype("<f4").view("<u4"), self.counts]).astype("<u4")
        # The words' first bytes come first, then their second bytes, and so on: that deflates far better.
        return _FORMAT + zlib.compress(words.view(np.uint8).reshape(-1, 4).T.tobytes(), 1)

    @classmethod
    def from_bytes(cls, stored: bytes | memoryview) -> "Histogram":
        """The inverse of `to_bytes`."""
        if bytes(stored[: len(_FORMAT)]) != _FORMAT:
            raise ValueError("These bytes are not a VAVp histogram in a format that this version of EGMlab knows.")
        try:
            planes = np.frombuffer(zlib.decompress(stored[len(_FORMAT) :]), dtype=np.uint8).reshape(4, -1)
            values, counts = planes.T.copy().view("<u4").reshape(2, -1)
        except (zlib.error, ValueError) as error:
            raise ValueError("The stored VAVp histogram is damaged.") from error
        return cls(values.view("<f4"), counts)


@dataclass(frozen=True, eq=False)
class Description:
    """The distribution of one site's VAVp. A figure is NaN where it is undefined, as for a flat signal."""

    mean_mv: float
    skewness: float  # G1, corrected for bias
    kurtosis: float  # G2: excess kurtosis, corrected for bias
    histogram: Histogram


def vavp(signals: ArrayLike) -> NDArray[np.float64]:
    """VAVp of bipoles x samples, in their unit. Missing samples are skipped; it is NaN where every bipole has none."""
    magnitudes = np.abs(as_channels(signals))
    magnitudes[~present(magnitudes)] = np.nan
    return np.fmax.reduce(magnitudes, axis=0, initial=np.nan)


def describe(signals: ArrayLike) -> Description:
    """The mean, skewness, kurtosis and histogram of the VAVp of bipoles x samples, in mV."""
    series = vavp(signals)
    series = series[~np.isnan(series)]
    values, counts = np.unique(series.astype(np.float32), return_counts=True)
    histogram = Histogram(values, counts.astype(np.uint32))
    n = len(series)
    mean = float(series.mean()) if n else math.nan
    if n < 3 or len(values) == 1:
        return Description(mean, math.nan, math.nan, histogram)

    scores = (series - mean) / series.std()
    squares = scores * scores
    g1, g2 = float((squares * scores).mean()), float((squares * squares).mean()) - 3
    skewness = g1 * math.sqrt(n * (n - 1)) / (n - 2)
    kurtosis = ((n + 1) * g2 + 6) * (n - 1) / ((n - 2) * (n - 3)) if n > 3 else math.nan
    return Description(mean, skewness, kurtosis, histogram)

"""Hellinger clustering beside SciPy, and alone at the size of the papers' cohort. All times are CPU time."""

import time
import tracemalloc
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy.cluster.hierarchy import linkage

from egmlab.clustering.hellinger import cluster, common_edges
from egmlab.dispersion.vavp import Histogram, describe
from egmlab.simulation import simulate_sites

SITES = 35_000
PEER_SITES = 10_000  # SciPy would need about 10 GB for all

T = TypeVar("T")


def main() -> None:
    histograms = _histograms()
    edges, seconds, peak_mb = _measure(lambda: common_edges(histograms))
    print(f"Common edges of {SITES:,} simulated sites: {seconds:.1f} s, peak {peak_mb:.0f} MB")
    shares = np.array([histogram.shares(edges) for histogram in histograms])
    cluster(shares[:10])  # compiles the kernel

    ours, seconds, peak_mb = _measure(lambda: cluster(shares[:PEER_SITES]))
    theirs, peer_seconds, peer_mb = _measure(lambda: linkage(np.sqrt(shares[:PEER_SITES] / 2), "average"))
    print(f"Clustering {PEER_SITES:,}: {seconds:.1f} s, peak {peak_mb:.0f} MB")
    print(f"  SciPy: {peer_seconds / seconds:.1f}x the time, {peer_mb / peak_mb:.1f}x the memory")
    print(f"  the largest difference between the trees' heights: {np.abs(ours.linkage - theirs)[:, 2].max():.0e}")
    _, seconds, peak_mb = _measure(lambda: cluster(shares))
    print(f"Clustering {SITES:,}: {seconds:.0f} s, peak {peak_mb:.0f} MB")


def _histograms() -> list[Histogram]:
    """Of 600 simulated sites, each used many times with another gain and eight of its bipoles."""
    rng = np.random.default_rng(0)
    sites = [site.bipoles for number in range(1, 13) for site in simulate_sites(number=number, sites=50)]
    varied = (sites[n % len(sites)][rng.permutation(10)[:8]] * rng.lognormal(0, 0.3) for n in range(SITES))
    return [describe(np.round(signals / 0.003) * 0.003).histogram for signals in varied]


def _measure(work: Callable[[], T]) -> tuple[T, float, float]:
    """Its result, its seconds, and the most that it had allocated, in MB."""
    tracemalloc.start()
    began = time.process_time()
    result = work()
    seconds, peak = time.process_time() - began, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return result, seconds, peak / 1e6

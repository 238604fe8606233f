"""The choice of k beside the plain scikit-learn loop, and at ten times the size. All times are CPU time."""

import time
import tracemalloc
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_score

from egmlab.clustering import PUBLISHED_CENTRES, choose_k

ROWS = 35_000
KS = np.arange(2, 16)
SHARES = [0.25, 0.12, 0.13, 0.30, 0.20]  # of the five classes, in Almeida et al. (2021)

T = TypeVar("T")


def main() -> None:
    points, more = _points(ROWS), _points(10 * ROWS)
    choose_k(points[:50])  # compiles the kernels
    ours, seconds, peak_mb = _measure(lambda: choose_k(points))
    rules = (ours.by_elbow, ours.by_silhouette, ours.by_gap)
    print(f"{ROWS:,} simulated electrograms: {seconds:.1f} s, peak {peak_mb:.0f} MB; elbow, silhouette, gap: {rules}")
    large, large_seconds, large_mb = _measure(lambda: choose_k(more))
    print(f"{len(more):,}: {large_seconds / seconds:.1f}x the time, {large_mb / peak_mb:.1f}x the memory")
    print(f"  elbow, silhouette, gap: {(large.by_elbow, large.by_silhouette, large.by_gap)}", flush=True)
    began = time.process_time()
    inertia, silhouette, gap, error = _plain_loop(points)
    peer_seconds = time.process_time() - began
    elbow = KS[(np.linspace(inertia[0], inertia[-1], len(KS)) - inertia).argmax()]
    by_gap = KS[(gap[:-1] >= (gap - error)[1:]).argmax()]
    print(f"scikit-learn at {ROWS:,}: {peer_seconds:.0f} s, {peer_seconds / seconds:.0f}x the time")
    print(f"  elbow, silhouette, gap: ({elbow}, {KS[silhouette.argmax()]}, {by_gap})")
    print(
        f"  largest differences: sum of squares {np.abs(ours.inertia / inertia - 1).max():.1%}, "
        f"silhouette {np.abs(ours.silhouette - silhouette).max():.3f}, gap {np.abs(ours.gap - gap).max():.3f}"
    )


def _points(rows: int) -> NDArray[np.float64]:
    """Round the published centres. No two are equal, so merging equal points gains nothing."""
    rng = np.random.default_rng(0)
    centres = (PUBLISHED_CENTRES - [1, 50, 50]) / [32, 60, 60]
    points = centres[rng.choice(5, rows, p=SHARES)] + rng.normal(0, 0.05, (rows, 3))
    return (points - points.min(axis=0)) / np.ptp(points, axis=0)


def _plain_loop(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """In its favour, each of its 50 reference sets gets a single start."""
    rng, curves = np.random.default_rng(0), []
    for k in KS:
        fit = KMeans(k, n_init=50, random_state=0).fit(points)
        logs = np.log([KMeans(k, n_init=1, random_state=n).fit(rng.random(points.shape)).inertia_ for n in range(50)])
        gap = logs.mean() - np.log(fit.inertia_)
        curves.append((fit.inertia_, silhouette_score(points, fit.labels_), gap, logs.std() * np.sqrt(1 + 1 / 50)))
    return np.array(curves).T


def _measure(work: Callable[[], T]) -> tuple[T, float, float]:
    """Its result, its seconds, and the most that it had allocated, in MB. Tracing slows it, so it runs twice."""
    began = time.process_time()
    result, seconds = work(), time.process_time() - began
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return result, seconds, peak / 1e6

"""Exact average linkage of points in Euclidean space, without their matrix of distances.

Two clusters that are each other's nearest can be merged at any time, and a merge brings no cluster nearer to another.
So each round merges all such pairs, and looks again, block by block, only from the clusters that this affects. Once
the clusters are few, their distances fit in a small matrix.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Merge = tuple[int, int, float]  # a point of each cluster, and the mean distance between the clusters

_BLOCK = 128  # points whose distances to all others are held at once
_MATRIX = 3000  # clusters: 72 MB


def average_linkage(points: Floats) -> Floats:
    """The linkage matrix, in SciPy's form."""
    if len(points) < 2:
        return np.empty((0, 4))
    _, first, copy_of = np.unique(points, axis=0, return_index=True, return_inverse=True)
    copy_of = copy_of.ravel()
    copies = [(int(first[original]), point, 0.0) for point, original in enumerate(copy_of) if first[original] != point]
    forest = _Forest(points[first], np.bincount(copy_of).astype(np.float64))
    merges = forest.merge_in_rounds() + forest.merge_by_matrix()
    return _numbered(copies + [(int(first[a]), int(first[b]), height) for a, b, height in merges], len(points))


class _Forest:
    """Clusters of weighted points. A cluster goes by the number of one of its points."""

    def __init__(self, points: Floats, weights: Floats) -> None:
        self.points = points - points.mean(axis=0)  # small products lose fewer digits
        self.squares = (self.points**2).sum(axis=1)
        self.weights = weights
        self.sizes = weights.copy()
        self.cluster_of = np.arange(len(points))

    def alive(self) -> Indices:
        return np.flatnonzero(self.cluster_of == np.arange(len(self.points)))

    def distances(self, clusters: Indices, alive: Indices, columns: Indices) -> Floats:
        """From `clusters` (rising) to `alive`; infinite to themselves. `columns` places each point in `alive`."""
        members = np.flatnonzero(np.isin(self.cluster_of, clusters, kind="table"))
        sums = np.zeros((len(clusters), len(alive)))
        for start in range(0, len(members), _BLOCK):
            block = members[start : start + _BLOCK]
            rows = np.searchsorted(clusters, self.cluster_of[block])
            _add_distances(sums, self.points[block] @ self.points.T, block, rows, columns, self.squares, self.weights)
        sums /= self.sizes[alive]
        sums /= self.sizes[clusters, None]
        sums[np.arange(len(clusters)), columns[clusters]] = np.inf
        return sums

    def merge_in_rounds(self) -> list[Merge]:
        merges: list[Merge] = []
        nearest, gap = np.zeros(len(self.points), np.intp), np.zeros(len(self.points))
        stale = alive = self.alive()
        while len(alive) > _MATRIX:
            columns = np.searchsorted(alive, self.cluster_of)
            for start in range(0, len(stale), _BLOCK):
                clusters = stale[start : start + _BLOCK]
                distances = self.distances(clusters, alive, columns)
                best = distances.argmin(axis=1)
                nearest[clusters], gap[clusters] = alive[best], distances[np.arange(len(best)), best]
            kept = alive[(nearest[nearest[alive]] == alive) & (alive < nearest[alive])]
            if not len(kept):  # ties can leave no pair mutual; the closest pair is always right
                kept = alive[[gap[alive].argmin()]]
            gone = nearest[kept]
            merges += zip(kept.tolist(), gone.tolist(), gap[kept].tolist(), strict=True)
            self.sizes[kept] += self.sizes[gone]
            renamed = np.arange(len(self.points))
            renamed[gone] = kept
            self.cluster_of = renamed[self.cluster_of]
            alive = self.alive()
            stale = alive[np.isin(nearest[alive], np.r_[kept, gone])]
        return merges

    def merge_by_matrix(self) -> list[Merge]:
        """The rest, by following a chain of nearest neighbours until it turns back."""
        alive = self.alive()
        matrix = self.distances(alive, alive, np.searchsorted(alive, self.cluster_of))
        for row in range(len(alive)):  # rounding must not make the two halves differ
            matrix[row:, row] = matrix[row, row:]
        sizes = self.sizes[alive]
        merges: list[Merge] = []
        chain: list[int] = []
        while len(merges) < len(alive) - 1:
            chain = chain or [int(sizes.argmax())]
            here = chain[-1]
            there = int(matrix[here].argmin())
            if len(chain) < 2 or matrix[here, there] < matrix[here, chain[-2]]:
                chain.append(there)
                continue
            here, there = chain.pop(), chain.pop()
            merges.append((int(alive[here]), int(alive[there]), float(matrix[here, there])))
            size = sizes[here] + sizes[there]
            matrix[here] = matrix[:, here] = (sizes[here] * matrix[here] + sizes[there] * matrix[there]) / size
            matrix[:, there] = np.inf
            sizes[here], sizes[there] = size, 0
        return merges


@njit(cache=True, nogil=True)
def _add_distances(
    sums: Floats, products: Floats, block: Indices, rows: Indices, columns: Indices, squares: Floats, weights: Floats
) -> None:
    """Add the weighted distance from each point of `block` to every point, into the cell of their two clusters."""
    count = len(squares)
    if products.shape != (len(block), count) or len(rows) != len(block) or not len(columns) == len(weights) == count:
        raise ValueError("The arrays' shapes do not agree.")
    if block.max() >= count or rows.max() >= sums.shape[0] or columns.max() >= sums.shape[1]:
        raise ValueError("An index is out of bounds.")
    for place, point in enumerate(block):
        line, cells, square, weight = products[place], sums[rows[place]], squares[point], weights[point]
        for other in range(count):  # apart from the next loop, so that the square roots are vectorised
            line[other] = weight * weights[other] * np.sqrt(max(square + squares[other] - 2 * line[other], 0.0))
        for other in range(count):
            cells[columns[other]] += line[other]


def _numbered(merges: list[Merge], count: int) -> Floats:
    """The merges from the lowest up, with each cluster numbered by the row that made it."""
    parent, sizes = list(range(2 * count - 1)), [1] * count

    def top(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    rows = []
    for a, b, height in sorted(merges, key=lambda merge: merge[2]):
        left, right = sorted((top(a), top(b)))
        parent[left] = parent[right] = len(sizes)
        sizes.append(sizes[left] + sizes[right])
        rows.append((left, right, height, sizes[-1]))
    return np.array(rows, dtype=np.float64)

"""The wall's health: healthy muscle, slow fibrotic patches with lines of block, and scar."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.special import expit

from egmlab.simulation._anatomy import Atrium, Floats, Indices

_SLEEVE_MM = 13  # how far muscle reaches into a vein
_BLOCK_MS = 40  # to cross a line of block
_FIBROTIC_SLOWING = 2.6


@dataclass(frozen=True, eq=False)
class Tissue:
    """Every array has a value for each vertex."""

    atrium: Atrium
    fibrosis: Floats  # 0 in healthy muscle, 1 in the depth of a slow patch
    silent: NDArray[np.bool_]  # scar, valve and the veins beyond their sleeves
    strength: Floats  # of the current that it gives, about 1 in healthy muscle
    block_side: Floats  # a line of block runs where this changes from -1 to 1

    @cached_property
    def laplacian(self) -> sparse.csr_array:
        """Turns an electrode's lead field into the weight of each vertex's action potential."""
        root = sparse.diags_array(np.sqrt(self.strength))
        conductance = root @ self.atrium.coupling @ root
        return sparse.csr_array(conductance - sparse.diags_array(conductance.sum(axis=1)))

    def travel_ms(self, origins: Indices, starts_ms: Floats, speed_mm_ms: float) -> Floats:
        """When the first of the waves that leave `origins` at `starts_ms` reaches each vertex."""
        edges = abs(self.atrium.coupling)
        i, j = (edges @ edges + edges).nonzero()  # steps of two edges keep the fronts round
        # Silent tissue is too slow to be a short cut, yet leaves no vertex without a time.
        slowness = np.where(self.silent, 8, 1 + _FIBROTIC_SLOWING * self.fibrosis) / speed_mm_ms
        cost = np.linalg.norm(self.atrium.vertices[i] - self.atrium.vertices[j], axis=1) * (slowness[i] + slowness[j])
        cost = cost / 2 + _BLOCK_MS * (self.block_side[i] * self.block_side[j] < 0)
        root = len(slowness)  # one more node, joined to each origin by the time at which that starts
        rows, columns = np.r_[i, np.full(len(origins), root)], np.r_[j, origins]
        graph = sparse.csr_array((np.r_[cost, starts_ms + 1], (rows, columns)), shape=(root + 1, root + 1))
        return dijkstra(graph, indices=root)[:root] - 1


def make_tissue(rng: np.random.Generator, atrium: Atrium, burden: float, cores: Indices) -> Tissue:
    """`burden` is the share of the wall that is slow or scarred. No scar lies near the `cores` of re-entry."""
    disease, thickness, lines = atrium.random_fields(rng, 11, 3)
    from_core = np.linalg.norm(atrium.vertices[:, None] - atrium.vertices[cores], axis=2).min(axis=1, initial=np.inf)
    fibrosis = expit(5 * (disease - np.quantile(disease, 1 - burden)))
    # Re-entry anchors on a small slow patch.
    fibrosis = np.maximum(fibrosis * expit((from_core - 16) / 3), 0.7 * expit((5 - from_core) / 1.5))
    scar = (disease > np.quantile(disease, 1 - burden / 6)) & (from_core > 22)
    in_vein = np.min([vein.distance(atrium.vertices) for vein in atrium.shape.veins], axis=0) < 3
    silent = scar | atrium.on_valve | (in_vein & (atrium.beyond_body_mm > _SLEEVE_MM))
    strength = np.exp(
        0.2 * thickness + 0.4 * atrium.random_fields(rng, 24)[0] + 0.2 * atrium.random_fields(rng, 2.5)[0]
    ) * (1 - 0.75 * fibrosis)
    strength *= 1 - 0.48 * expit((19 - from_core) / 3)  # voltage is low round a core
    return Tissue(atrium, fibrosis, silent, np.where(silent, 0, strength), np.sign(lines) * (fibrosis > 0.75))

"""Distances along a mesh, from many places, each only as far as is asked.

A front crosses a triangle as if it came in a straight line from a source in that triangle's plane. So paths cut
across triangles, where a search along edges would make them up to 40% too long.
"""

import heapq
import math

import numpy as np
from numba import njit

from egmlab.surfaces._geometry import Floats, Indices

_MARGIN_MM = 1.0  # past an obtuse corner, a vertex learns its distance from farther ones
_SETTLED_MM = 1e-4


def within(
    vertices: Floats, triangles: Indices, places: Floats, homes: Indices, reach_mm: float
) -> tuple[Indices, Indices, Floats]:
    """Place, vertex and distance, for each pair nearer than the reach. `homes` are the places' triangles."""
    corners = triangles.ravel()
    order = np.argsort(corners, kind="stable")
    first = np.searchsorted(corners[order], np.arange(len(vertices) + 1))
    # Around each vertex, the other two corners of each of its triangles.
    fans = np.column_stack([np.roll(triangles, -turn, axis=1).ravel()[order] for turn in (1, 2)])
    counts, reached, distances = _march(vertices, first, fans, places, triangles[homes], float(reach_mm))
    return np.repeat(np.arange(len(places)), counts), reached, distances


@njit(cache=True, nogil=True)
def _march(
    vertices: Floats, first: Indices, fans: Indices, places: Floats, homes: Indices, reach: float
) -> tuple[Indices, Indices, Floats]:
    known = np.full(len(vertices), np.inf)
    touched = np.empty(len(vertices), np.intp)
    counts = np.zeros(len(places), np.intp)
    reached, distances = [0 for _ in range(0)], [0.0 for _ in range(0)]
    for place in range(len(places)):
        front = [(_apart(places, place, vertices, corner), corner) for corner in homes[place]]
        heapq.heapify(front)
        for index, (distance, corner) in enumerate(front):
            known[corner], touched[index] = distance, corner
        n_touched = 3
        while front:
            distance, a = heapq.heappop(front)
            if distance > reach + _MARGIN_MM:
                break
            if distance > known[a]:
                continue
            for triangle in range(first[a], first[a + 1]):
                for side in range(2):
                    b, c = fans[triangle, side], fans[triangle, 1 - side]
                    candidate = _across(vertices, a, b, c, distance, known[b])
                    if candidate < known[c] - _SETTLED_MM:
                        if known[c] == np.inf:
                            touched[n_touched] = c
                            n_touched += 1
                        known[c] = candidate
                        heapq.heappush(front, (candidate, c))
        for vertex in touched[:n_touched]:
            if known[vertex] < reach:
                reached.append(vertex)
                distances.append(known[vertex])
                counts[place] += 1
            known[vertex] = np.inf
    return counts, np.array(reached), np.array(distances)


@njit(cache=True, nogil=True)
def _across(vertices: Floats, a: int, b: int, c: int, to_a: float, to_b: float) -> float:
    """The distance to c, through a or through the edge from a to b."""
    ac = _apart(vertices, a, vertices, c)
    if to_b == np.inf:
        return to_a + ac
    ab, bc = _apart(vertices, a, vertices, b), _apart(vertices, b, vertices, c)
    if ab > 0:
        # In the plane, with a at the origin and b on the x axis: c lies above it, and the source below.
        c_x, source_x = (ac**2 - bc**2 + ab**2) / (2 * ab), (to_a**2 - to_b**2 + ab**2) / (2 * ab)
        above, below = math.sqrt(max(ac**2 - c_x**2, 0.0)), math.sqrt(max(to_a**2 - source_x**2, 0.0))
        if abs(to_a - to_b) <= ab and above + below > 0:
            crossing = source_x + (c_x - source_x) * below / (above + below)
            if 0 <= crossing <= ab:
                return math.sqrt((c_x - source_x) ** 2 + (above + below) ** 2)
    return to_a + ac


@njit(cache=True, nogil=True)
def _apart(these: Floats, i: int, those: Floats, j: int) -> float:
    x, y, z = these[i, 0] - those[j, 0], these[i, 1] - those[j, 1], these[i, 2] - those[j, 2]
    return math.sqrt(x * x + y * y + z * z)

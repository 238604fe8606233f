"""Counting the pairs of close samples, 64 pairs at a time: the kernels of sample entropy and recurrence.

A set of samples is a row of words, in which bit b of word w stands for sample `first + b * width + w`. Moving every
sample on by k is then reading from word k, with no shift; a row has some spare words for that. With the samples
sorted, those close to one of them are a run, so their set is the difference of two rows of a table of running
unions. Long signals go block by block, which keeps that table in the processor's cache.
"""

from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from egmlab.markers._input import Floats, Samples

Words = NDArray[np.uint64]

_BLOCK_WORDS = 48


def _count_ones(typing_context: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, args: builder.ctpop(args[0])


_ones: Any = intrinsic(_count_ones)


@njit(cache=True, nogil=True)
def _runs(x: Floats, order: Samples, distance: float) -> tuple[Samples, Samples]:
    """For each sample, the ranks at which those nearer than `distance` start and stop."""
    n = len(x)
    ordered = x[order]
    starts, stops = np.empty(n, np.int64), np.empty(n, np.int64)
    start = stop = 0
    for rank in range(n):
        while start < rank and ordered[rank] - ordered[start] >= distance:
            start += 1
        while stop < n and ordered[stop] - ordered[rank] < distance:
            stop += 1
        starts[order[rank]], stops[order[rank]] = start, stop
    return starts, stops


@njit(cache=True, nogil=True)
def _width(n: int) -> int:
    """Words in each of the equal blocks that cover n samples: a multiple of 8, for the vector instructions."""
    blocks = -(-n // (64 * _BLOCK_WORDS))
    return 8 * -(-n // (512 * blocks))


@njit(cache=True, nogil=True)
def _unions(order: Samples, first: int, width: int, spare: int) -> tuple[Words, Samples]:
    """The running unions of a block's samples in rising order, and the row that holds those below each rank."""
    n, words = len(order), width + spare
    members = min(n - first, 64 * width + spare)
    table = np.empty((members + 1, words), np.uint64)
    table[0] = 0
    rows = np.zeros(n + 1, np.int64)
    row = 0
    for rank in range(n):
        offset = order[rank] - first
        if 0 <= offset < members:
            before, after = table[row], table[row + 1]
            for w in range(words):
                after[w] = before[w]
            bit = min(offset // width, 63)
            while bit >= 0 and offset - bit * width < words:
                after[offset - bit * width] |= np.uint64(1) << np.uint64(bit)
                bit -= 1
            row += 1
        rows[rank + 1] = row
    return table, rows


@njit(cache=True, nogil=True)
def _below(limit: int, first: int, width: int, words: int) -> Words:
    """The set of a block's samples that come before `limit`."""
    mask = np.zeros(words, np.uint64)
    for w in range(words):
        for bit in range(64):
            if first + bit * width + w < limit:
                mask[w] |= np.uint64(1) << np.uint64(bit)
    return mask


@njit(cache=True, nogil=True)
def matches(x: Floats, order: Samples, m: int, distance: float) -> tuple[int, int]:
    """The pairs of templates that match over m samples, and over m + 1. `order` sorts x."""
    templates = len(x) - m
    if templates < 2 or m < 1 or len(order) != len(x) or not distance > 0:
        return 0, 0
    starts, stops = _runs(x, order, distance)
    width = _width(templates)
    row = np.empty(width, np.uint64)
    shorter = longer = 0
    for first in range(0, templates, 64 * width):
        table, rows = _unions(order, first, width, m)
        mask = _below(templates, first, width, width)
        for i in range(templates):
            low, high = table[rows[starts[i]]], table[rows[stops[i]]]
            for w in range(width):
                row[w] = mask[w] & (low[w] ^ high[w])
            for k in range(1, m):
                low, high = table[rows[starts[i + k]], k:], table[rows[stops[i + k]], k:]
                for w in range(width):
                    row[w] &= low[w] ^ high[w]
            low, high = table[rows[starts[i + m]], m:], table[rows[stops[i + m]], m:]
            for w in range(width):
                shorter += _ones(row[w])
                longer += _ones(row[w] & (low[w] ^ high[w]))
    return (shorter - templates) // 2, (longer - templates) // 2


@njit(cache=True, nogil=True)
def recurrent_points(
    x: Floats, order: Samples, dimension: int, delay: int, distance: float, line: int
) -> tuple[int, int, int]:
    """All recurrent points, those on diagonal lines of `line` or more, and those on such vertical lines.

    If c(k) places start k points in a row, the lines of k or more hold k * c(k) - (k - 1) * c(k + 1) points.
    """
    reach = (dimension - 1) * delay
    vectors = len(x) - reach
    if vectors < 1 or dimension < 1 or delay < 1 or line < 2 or len(order) != len(x) or not distance > 0:
        return 0, 0, 0
    starts, stops = _runs(x, order, distance)
    width = _width(vectors)
    words = width + 8 * -(-line // 8)
    # Row k of these holds the places where k + 1 points in a row end, in the plot's last row.
    diagonals, verticals = np.empty((2, line, words), np.uint64), np.empty((2, line, words), np.uint64)
    points = diagonal = diagonal_longer = vertical = vertical_longer = 0
    for first in range(0, vectors, 64 * width):
        table, rows = _unions(order, first, width, words - width + reach)
        mask = _below(vectors, first, width, words)
        diagonals[:], verticals[:] = 0, 0
        for i in range(vectors - 1, -1, -1):
            now, last = i & 1, 1 - (i & 1)
            row = diagonals[now, 0]
            low, high = table[rows[starts[i]]], table[rows[stops[i]]]
            for w in range(words):
                row[w] = mask[w] & (low[w] ^ high[w])
            for k in range(delay, reach + 1, delay):
                low, high = table[rows[starts[i + k]], k:], table[rows[stops[i + k]], k:]
                for w in range(words):
                    row[w] &= low[w] ^ high[w]
            for k in range(1, line):
                slanted, upright = diagonals[now, k], verticals[now, k]
                slanted_before = diagonals[last, k - 1, 1:]
                upright_before = verticals[last, k - 1] if k > 1 else diagonals[last, 0]
                for w in range(words - 1):
                    slanted[w] = row[w] & slanted_before[w]
                    upright[w] = row[w] & upright_before[w]
            slanted, upright = diagonals[now, line - 1], verticals[now, line - 1]
            slanted_before, upright_before = diagonals[last, line - 1, 1:], verticals[last, line - 1]
            for w in range(width):
                points += _ones(row[w])
                diagonal += _ones(slanted[w])
                diagonal_longer += _ones(row[w] & slanted_before[w])
                vertical += _ones(upright[w])
                vertical_longer += _ones(row[w] & upright_before[w])
    return points, line * diagonal - (line - 1) * diagonal_longer, line * vertical - (line - 1) * vertical_longer

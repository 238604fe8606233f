"""Batches of a dataset's rows, as a recipe wants them, in bounded memory."""

import time
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from egmlab.learning import _augmentation
from egmlab.learning._dataset import Dataset
from egmlab.learning._recipe import Context, Recipe, Settings
from egmlab.learning._window import Array

MAX_KEPT_BYTES = 512 << 20


@dataclass
class _Kept:
    key: tuple[object, ...]
    arrays: dict[int, tuple[Array, float]] = field(default_factory=dict)  # with the CPU seconds that each took
    size: int = 0


# The folds of one recipe prepare the same rows, so an open dataset keeps those of its latest recipe.
_KEPT: "weakref.WeakKeyDictionary[Dataset, _Kept]" = weakref.WeakKeyDictionary()


class Prepared:
    """The rows of a dataset after a recipe's `prepare`. What does not fit in memory is read and prepared again."""

    def __init__(self, dataset: Dataset, recipe: Recipe, settings: Settings) -> None:
        self.dataset, self.recipe, self.settings = dataset, recipe, settings
        key = (recipe.name, *settings.items())
        if dataset not in _KEPT or _KEPT[dataset].key != key:
            _KEPT[dataset] = _Kept(key)
        self._kept = _KEPT[dataset]
        self._unpaid = set(self._kept.arrays)
        self._saved_seconds = 0.0

    def __getitem__(self, row: int) -> Array:
        if row in self._kept.arrays:
            array, seconds = self._kept.arrays[row]
            if row in self._unpaid:
                self._unpaid.remove(row)
                self._saved_seconds += seconds
            return array
        start = time.process_time()
        array = np.array(self.recipe._prepare(self.dataset.window(row), self.settings))
        if self._kept.size + array.nbytes <= MAX_KEPT_BYTES:
            self._kept.arrays[row] = array, time.process_time() - start
            self._kept.size += array.nbytes
        return array

    def clock(self) -> float:
        """CPU seconds, with what an earlier fold prepared charged again, so that no fold's cost depends on another."""
        return time.process_time() + self._saved_seconds


class Feed:
    """The training examples of one fold, after balancing."""

    def __init__(self, prepared: Prepared, rows: Array, fitted: Array, seed: int) -> None:
        self._recipe, self._settings, self._fitted, self._seed = prepared.recipe, prepared.settings, fitted, seed
        self._source: Prepared | Array = prepared
        self._rows, self._labels = rows, prepared.dataset.labels[rows]
        self._method = self._settings.get("augmentation", "none")
        if self._recipe._resample:
            self._source, self._labels = self._recipe._resample(
                np.stack([prepared[row] for row in rows.tolist()]),
                self._labels,
                lambda name: prepared.dataset.feature(name)[rows],
                self._settings,
                np.random.default_rng([seed, 0]),
            )
            self._rows, self._method = np.arange(len(self._labels)), "none"

    def batches(
        self, size: int, *, epoch: int = 0, fresh: bool = False, limit: int | None = None
    ) -> Iterator[tuple[Array, Array, float]]:
        """Inputs, labels and the share done. The seed and the epoch fix them, so that a resumed run is the same."""
        picks, chances = _augmentation.draw(
            self._labels, self._method, np.random.default_rng([self._seed, 1, epoch if fresh else 0])
        )
        rng = np.random.default_rng([self._seed, 2, epoch])
        order = rng.permutation(_augmentation.at_most(self._labels[picks], limit or len(picks), rng))
        parts = np.array_split(order, -(-len(order) // size))  # of even sizes: a last batch of one is all noise
        for done, part in enumerate(parts, 1):
            examples: Sequence[Array] = [
                _augmentation.altered(self._source[row], self._method, chance)
                for row, chance in zip(self._rows[picks[part]].tolist(), chances[part], strict=True)
            ]
            inputs = self._recipe._present(examples, Context(self._settings, self._fitted, rng))
            yield inputs, self._labels[picks[part]], done / len(parts)

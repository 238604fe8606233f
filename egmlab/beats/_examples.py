"""A training example: leads, the places of their beats, and the beats' classes."""

from dataclasses import dataclass, replace

import numpy as np

from egmlab.beats._filters import cut
from egmlab.beats._leads import RATE, Array, Piece

N, S, V = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Example:
    kind: str
    piece: Piece
    ticks: Array
    labels: Array  # indices of classes

    @classmethod
    def of(cls, kind: str, x: Array, ticks: Array, labels: Array) -> "Example":
        x = np.ascontiguousarray(x, float)
        return cls(kind, Piece(x, np.ones(x.shape, bool), 0, RATE, 0, x.shape[1]), ticks, labels)

    @property
    def gaps(self) -> Array:
        """The ticks before each beat; NaN for the first."""
        return np.diff(self.ticks, prepend=np.nan)

    def showing(self, x: Array) -> "Example":
        return Example.of(self.kind, x, self.ticks, self.labels)

    def of_lead(self, lead: int) -> "Example":
        return replace(self, piece=replace(self.piece, x=self.piece.x[[lead]], present=self.piece.present[[lead]]))

    def of_any_leads(self, rng: np.random.Generator) -> "Example":
        return self.of_lead(0) if rng.random() < 0.25 else self

    def strip(self, kind: str, middle: float, seconds: float, speed: float = 1.0) -> "Example":
        """A part, played faster by `speed`."""
        start = max(0, middle - seconds * RATE / 2)
        times = np.arange(start, min(start + seconds * RATE, self.piece.x.shape[1] - 1), speed)
        inside = (self.ticks >= times[0]) & (self.ticks <= times[-1])
        x = cut(self.piece.x, times, 0, 1)[..., 0].T
        return Example.of(kind, x, (self.ticks[inside] - start) / speed, self.labels[inside])

"""What a training run tells its caller."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

_EVERY_S = 1.0


@dataclass(frozen=True)
class Progress:
    stage: str  # "preparing", "training" or "scoring"
    fraction: float  # of that stage, from 0 to 1; early stopping ends training before 1
    history: tuple[dict[str, Any], ...] = ()  # for each whole epoch: epoch, loss, validation_loss, validation_score
    checkpointed: bool = False  # the checkpoint file has just been written anew


class Reporter:
    """Calls back at once when the stage or the history has changed, and otherwise at most once a second."""

    def __init__(self, callback: Callable[[Progress], None] | None) -> None:
        self._callback = callback
        self._last, self._at, self._fraction = ("", 0), 0.0, 0.0
        self.history: list[dict[str, Any]] = []

    def __call__(self, stage: str, fraction: float, *, checkpointed: bool = False) -> None:
        state, self._fraction = (stage, len(self.history)), fraction
        if self._callback and (state != self._last or time.monotonic() - self._at >= _EVERY_S):
            self._callback(Progress(stage, fraction, tuple(self.history), checkpointed))
            self._last, self._at = state, time.monotonic()

    def again(self) -> None:
        """A sign of life, and a chance to cancel."""
        self(self._last[0], self._fraction)

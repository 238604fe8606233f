"""A stored recording's surface leads, as `egmlab.beats` takes them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from egmlab import beats
from egmlab.analysis import segments
from egmlab.recording import Channel, ChannelKind, Recording

_MOST_LEADS = 16
_SHOWN_FIRST = ("II", "MLII", "V1")


def surface_rows(channels: Sequence[Channel]) -> list[int]:
    """Lead II first, which is the one to show and the one that ArrhyNet takes, and then V1."""
    rank = {name: place for place, name in enumerate(_SHOWN_FIRST)}
    rows = segments.rows_of_kind(channels, ChannelKind.SURFACE)
    return sorted(rows, key=lambda row: rank.get(channels[row].name.upper().removeprefix("ECG").strip(), 9))[
        :_MOST_LEADS
    ]


def leads_of(recording: Recording, rows: list[int]) -> beats.Leads:
    # A recording is read with all its channels, which may be a hundred beside a dozen leads.
    step = max(1, 4_000_000 // len(recording.channel_info))

    def read(start: int, stop: int) -> NDArray[np.float64]:
        return np.hstack([recording.read(at, min(stop, at + step))[rows] for at in range(start, stop, step)])

    return beats.Leads(read, recording.n_samples, recording.fs)

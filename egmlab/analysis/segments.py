"""How a recording is cut into electrograms and sites."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import pandas as pd

from egmlab.recording import Channel, ChannelKind, Layout

SPAN_S = 5
NO_CATHETER = "Unnamed"  # in tables, for a bipole whose catheter is not known
_BIPOLES_OF_A_SITE = 3  # dispersion is defined on three neighbours


@dataclass(frozen=True)
class Site:
    catheter: str
    layout: Layout | None
    rows: tuple[int, ...]  # of the recording, in catheter order
    slots: tuple[int, ...]


def spans(n_samples: int, fs: float, *, is_window: bool) -> list[tuple[int, int]]:
    """An acquisition window whole; a continuous recording in 5 s pieces, without a shorter rest."""
    length = max(1, round(SPAN_S * fs))
    if is_window or n_samples < length:
        return [(0, n_samples)]
    return [(start, start + length) for start in range(0, n_samples - length + 1, length)]


def rows_of_kind(channels: Sequence[Channel], kind: ChannelKind) -> list[int]:
    return [row for row, channel in enumerate(channels) if channel.kind == kind]


def sites(channels: Sequence[Channel]) -> list[Site]:
    rows_by_slot: dict[str, dict[int, int]] = {}
    for row, channel in enumerate(channels):
        if channel.kind == ChannelKind.BIPOLE and channel.slot is not None:
            rows_by_slot.setdefault(channel.catheter, {}).setdefault(channel.slot, row)
    found = []
    for catheter, rows in rows_by_slot.items():
        if len(rows) >= _BIPOLES_OF_A_SITE:
            slots = tuple(sorted(rows))
            found.append(Site(catheter, channels[rows[slots[0]]].layout, tuple(rows[slot] for slot in slots), slots))
    return found


def reference_rows(channels: Sequence[Channel], mapped_rows: Collection[int]) -> set[int]:
    """The channels of the catheters that took no mapping point in a window in which another did.

    Such a catheter lies still, or is not plugged in. It is in every window, and would swamp the statistics.
    """
    mapping = {channels[row].catheter or row for row in mapped_rows}
    return {row for row, channel in enumerate(channels) if mapping and (channel.catheter or row) not in mapping}


def mapped_channels(points: Sequence[pd.DataFrame]) -> dict[int, set[str]]:
    """By recording, the names of the bipoles that took a mapping point."""
    names: dict[int, set[str]] = {}
    for table in points:
        for recording, channel in zip(table["recording"], table["channel"], strict=True):
            if recording >= 0 and channel:
                names.setdefault(int(recording), set()).add(channel)
    return names

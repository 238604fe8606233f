"""What a channel's name says: its kind, its catheter, its electrodes, and its place in the site."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from egmlab.readers._carto.positions import ABLATION, CS, OCTARAY, POLE_A, POLE_B
from egmlab.readers.channels import describe
from egmlab.recording import Channel, ChannelKind, Layout

Layouts = tuple[tuple[str, Layout], ...]  # of the catheters in the 20-pole sockets

_WIRINGS = (
    (ABLATION, re.compile(r"m(\d\d?)(?:-m?(\d\d?))?")),
    (CS, re.compile(r"cs(\d\d?)(?:-(?:cs)?(\d\d?))?")),
    (POLE_A, re.compile(r"20a_(\d\d?)(?:-(?:20a_)?(\d\d?))?")),
    (POLE_B, re.compile(r"20b_(\d\d?)(?:-(?:20b_)?(\d\d?))?")),
    (OCTARAY, re.compile(r"mcc[ _]dx[ _]unipolar[ _](\d\d?)()")),
)
_OCTARAY_BIPOLE = re.compile(r"mcc[ _]dx[ _]bipolar[ _]([1-9]\d?)")
_MICRO_BIPOLE = re.compile(r"mcc?[ _](?:abl[ _])?bipolar[ _]\d\d?")
_BODY_ELECTRODES = {"wct_gnd", "la", "ra", "ll", "rl"}
_FIXED = {ABLATION: ("Ablation", Layout.LINEAR), CS: ("CS", Layout.LINEAR), OCTARAY: ("OctaRay", Layout.OCTARAY)}
_MODELS = {Layout.PENTARAY: "PentaRay", Layout.CIRCULAR: "Lasso", Layout.LINEAR: "Duodecapolar"}


@dataclass(frozen=True, slots=True)
class Wiring:
    connector: str
    electrodes: tuple[int, ...]  # from 1: one for a unipole, two for a bipole


@lru_cache(maxsize=2048)
def wiring(name: str) -> Wiring | None:
    name = name.lower()
    if name == "20b_9-8":  # CARTO's own misprint
        return Wiring(POLE_B, (7, 8))
    if numbered := _OCTARAY_BIPOLE.fullmatch(name):
        first = int(numbered[1]) + (int(numbered[1]) - 1) // 5
        return Wiring(OCTARAY, (first, first + 1))
    for connector, pattern in _WIRINGS:
        if found := pattern.fullmatch(name):
            electrodes = tuple(int(electrode) for electrode in found.groups() if electrode)
            return Wiring(connector, electrodes) if all(electrodes) else None
    return None


@lru_cache(maxsize=64)
def twenty_pole_connectors(names: tuple[str, ...]) -> tuple[str, ...]:
    used = {wired.connector for wired in map(wiring, names) if wired}
    return tuple(connector for connector in (POLE_A, POLE_B) if connector in used)


def likely_layout(names: tuple[str, ...], connector: str) -> Layout:
    """Without positions: no one records from one spline to the next, so such a bipole means a ring."""
    across_splines = any(first % 4 == 0 for first, _ in _pairs(names, connector))
    return Layout.CIRCULAR if across_splines else Layout.PENTARAY


@lru_cache(maxsize=64)
def channels(names: tuple[str, ...], gains: tuple[float, ...], layouts: Layouts) -> tuple[Channel, ...]:
    catheters = _FIXED | {connector: (_MODELS[layout], layout) for connector, layout in layouts}
    if POLE_A in catheters and catheters[POLE_A] == catheters.get(POLE_B):
        catheters[POLE_B] = (f"{catheters[POLE_B][0]} B", catheters[POLE_B][1])
    described, filled = [], set()
    for general, name, gain in zip(describe(list(names)), names, gains, strict=True):
        channel = Channel(name=name, gain=gain, limits=(-32768 * gain, 32767 * gain))
        if wired := wiring(name):
            catheter, layout = catheters[wired.connector]
            slot = _slot(wired, layout, names)
            channel = replace(
                channel,
                kind=ChannelKind.BIPOLE if len(wired.electrodes) == 2 else ChannelKind.UNIPOLE,
                catheter=catheter,
                layout=layout,
                slot=None if (catheter, slot) in filled else slot,
            )
            filled.add((catheter, slot))
        elif _MICRO_BIPOLE.fullmatch(name.lower()):
            channel = replace(channel, kind=ChannelKind.BIPOLE, catheter="Ablation", layout=Layout.LINEAR)
        elif name.lower() not in _BODY_ELECTRODES:
            channel = replace(channel, kind=general.kind)
        described.append(channel)
    return tuple(described)


def _slot(wired: Wiring, layout: Layout, names: tuple[str, ...]) -> int | None:
    """A site is made of the close pairs 1-2, 3-4, ...; on an OctaRay or a ten-pole ring, of all neighbours."""
    if len(wired.electrodes) != 2:
        return None
    first, second = wired.electrodes
    if layout is Layout.OCTARAY:
        return first - 1 - (first - 1) // 6 if second <= 48 else None
    if layout is Layout.CIRCULAR:
        pairs = _pairs(names, wired.connector)
        if (2, 3) in pairs and max(map(max, pairs)) <= 10:
            return first - 1 if second == first % 10 + 1 else None
    return first // 2 if first % 2 and second == first + 1 <= 20 else None


def _pairs(names: tuple[str, ...], connector: str) -> list[tuple[int, ...]]:
    wirings = filter(None, map(wiring, names))
    return [wired.electrodes for wired in wirings if wired.connector == connector and len(wired.electrodes) == 2]

"""What a channel is, from the names and units that labs usually give."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from egmlab.recording import Channel, ChannelKind, Layout

__all__ = ["describe", "is_usual", "unit_of"]

_SURFACE = re.compile(
    r"((ecg|ekg|lead|surface) ?)?(i{1,3}|d[1-3]|di{1,3}|av[rlf]|v|v[1-9]|v[3-6]r|mli{1,3}|mcl[1-6]?|cm5|cc5)"
    r"|(ecg|ekg|lead) ?(1?\d)?"
)
_OTHER = re.compile(
    r"(abp|art|bp|ibp|nibp|pap|cvp|lap|rap|lvp|icp|p|press|pressure|resp|respiration|pleth|ppg|spo2|sao2|co2|temp|hr"
    r"|pulse|stim|pace|marker|event|trigger|sync|force|impedance|wct gnd|wct|gnd|ll|rl|eeg|emg|eog|noise"
    r"|channel|chan|ch|signal|sig|col|column|spare|unnamed) ?\d{0,3}"
)
# A catheter's name and shape, by the word that starts its channels' names.
_CATHETERS: tuple[tuple[str, str, Layout | None], ...] = (
    ("cs|sc", "CS", Layout.LINEAR),
    ("his|hbe|hb", "His", Layout.LINEAR),
    ("hra", "HRA", Layout.LINEAR),
    ("rva?|rvot", "RV", Layout.LINEAR),
    ("ra", "RA", Layout.LINEAR),
    ("la", "LA", Layout.LINEAR),
    ("lv", "LV", Layout.LINEAR),
    ("abl|ablation|map|rf|m|mc|mcc abl", "Ablation", Layout.LINEAR),
    ("halo|duo|duodeca|dd20|dd", "Duodecapolar", Layout.LINEAR),
    ("deca|decanav", "Decapolar", Layout.LINEAR),
    ("quad|r|ref", "Reference", Layout.LINEAR),
    ("lasso|las|ls|pv|spiral|circ|achieve|optima|afocus", "Circular", Layout.CIRCULAR),
    ("pentaray|penta|pent|pen", "PentaRay", Layout.PENTARAY),
    ("octaray|octa|mcc dx", "OctaRay", Layout.OCTARAY),
    ("hd grid|hdg|hd|grid|advisor", "Grid", Layout.GRID),
    ("20a", "20-pole A", None),
    ("20b", "20-pole B", None),
    ("egm|iegm|bipole|bipolar|bip|bi|rov|roving", "", None),
)
_PREFIXES = [(re.compile(words), name, layout) for words, name, layout in _CATHETERS]
_ANY_PREFIX = "|".join(sorted((word for words, _, _ in _CATHETERS for word in words.split("|")), key=len, reverse=True))
_PLACES = {"d": 1, "dist": 1, "distal": 1, "m": 2, "med": 2, "mid": 2, "p": 99, "px": 99, "prox": 99, "proximal": 99}
_PAIR = re.compile(r"(?P<prefix>.*?) ?(?P<a>\d{1,2}|(?<![a-z])d) ?- ?(?:(?P=prefix) ?)?(?P<b>\d{1,2})")
_SPLINE_PAIR = re.compile(r"(?P<prefix>.+ |)(?P<s>[a-h])(?P<a>\d{1,2}) ?- ?(?P<t>[a-h])?(?P<b>\d{1,2})")
_SINGLE = re.compile(
    rf"(?P<prefix>{_ANY_PREFIX}|) ?(?P<polarity>uni(?:polar|pole)?|\+|bi(?:polar|pole|p)?)? ?"
    rf"(?P<place>{'|'.join(_PLACES)}|\d{{1,4}})?(?P<uni> uni(?:polar)?)?"
)
_JOINED_PAIRS = {f"{a}{a + 1}": a for a in range(1, 20)} | {"90": 9}

_MILLIVOLTS = {"mv": 1.0, "uv": 1e-3, "nv": 1e-6, "v": 1e3} | {
    f"{prefix}volt{plural}": factor
    for prefix, factor in (("milli", 1.0), ("micro", 1e-3), ("nano", 1e-6), ("", 1e3))
    for plural in ("", "s")
}
_UNITS = {
    unit.casefold(): unit for unit in ("mmHg", "cmH2O", "kPa", "%", "bpm", "Ohm", "g", "W", "mA", "mm", "ms", "s")
}
_UNITS |= {"°": "°", "°c": "°C", "degc": "°C", "ω": "Ohm", "l/min": "L/min"}


class _Parsed(NamedTuple):
    kind: ChannelKind
    prefix: str = ""
    poles: tuple[int, int] | None = None  # the two electrodes, the lower first
    spline: int | None = None  # where a letter names it
    order: int | None = None  # where the name gives a place but no electrodes
    usual: bool = True


def describe(names: Iterable[str]) -> list[Channel]:
    """A `Channel` for each name, with its kind, catheter, layout and slot. Add the rest with `dataclasses.replace`.

    Give all the channels of a recording at once: "CS12" is a bipole, unless there is a "CS11" beside it.
    """
    names = list(names)
    plain = [_plain(name) for name in names]
    numbered = {match[1] for name in plain if (match := re.fullmatch(r"(.*\D)11", name))}
    parsed = [_parse(name, joined=name.rstrip("0123456789") not in numbered) for name in plain]
    channels = [Channel(name=name, kind=facts.kind) for name, facts in zip(names, parsed, strict=True)]

    catheters: dict[str, list[int]] = defaultdict(list)
    for index, facts in enumerate(parsed):
        if facts.kind in (ChannelKind.BIPOLE, ChannelKind.UNIPOLE):
            catheters[facts.prefix if facts.prefix or facts.spline is None else "splines"].append(index)
    used: set[str] = set()
    for number, (prefix, indices) in enumerate(catheters.items(), 1):
        bipoles = {index: parsed[index] for index in indices if parsed[index].kind is ChannelKind.BIPOLE}
        name, layout = _catheter(prefix) or (f"Catheter {number}", None)
        layout = layout or _layout(list(bipoles.values()))
        if not prefix and not any(facts.poles for facts in bipoles.values()):
            name = ""
        elif name and name in used:
            name = f"Catheter {number}"
        used.add(name)
        slots = _slots(bipoles, layout) if name else {}
        for index in indices:
            channels[index] = replace(channels[index], catheter=name, layout=layout, slot=slots.get(index))
    return channels


def is_usual(name: str) -> bool:
    """Whether a channel's name is one of the field's own, and so cannot identify anyone."""
    return _parse(_plain(name), joined=True).usual


def unit_of(text: str) -> tuple[str, float]:
    """A unit from a fixed list, and the factor that takes a value to it: "µV" gives ("mV", 0.001).

    Any other text gives ("a.u.", 1.0), for arbitrary units.
    """
    folded = text.strip().casefold().replace("μ", "u")
    if folded in _MILLIVOLTS:
        return "mV", _MILLIVOLTS[folded]
    return _UNITS.get(folded, "a.u."), 1.0


def _plain(name: str) -> str:
    if len(name) > 80:
        return "?"
    name = re.sub(r"(?<=\d)[,/.](?=\d)|[–−]", "-", name.casefold())
    return " ".join(re.sub(r"[_():]", " ", name).split())


def _catheter(prefix: str) -> tuple[str, Layout | None] | None:
    return next(((name, layout) for words, name, layout in _PREFIXES if words.fullmatch(prefix)), None)


def _parse(name: str, *, joined: bool) -> _Parsed:
    if _SURFACE.fullmatch(name):
        return _Parsed(ChannelKind.SURFACE)
    if not name or _OTHER.fullmatch(name):
        return _Parsed(ChannelKind.OTHER)
    if match := _SPLINE_PAIR.fullmatch(name) or _PAIR.fullmatch(name):
        return _parse_pair(match.groupdict())
    if (match := _SINGLE.fullmatch(name)) and (match["prefix"] or match["polarity"]):
        return _parse_single(match, joined)
    return _Parsed(ChannelKind.OTHER, usual=bool(re.fullmatch(r"[a-h]?\d{1,2}", name)))


def _parse_pair(parts: dict[str, str]) -> _Parsed:
    prefix = parts["prefix"].strip()
    low, high = sorted((1 if parts["a"] == "d" else int(parts["a"]), int(parts["b"])))
    usual = not prefix or _catheter(prefix) is not None
    spline = ord(parts["s"]) - ord("a") if "s" in parts else None
    if parts.get("t") not in (None, parts.get("s")):
        # Across two splines of a grid the electrodes have the same number; other such pairs are not of the heart.
        across = low == high
        return _Parsed(
            ChannelKind.BIPOLE if across else ChannelKind.OTHER, prefix, spline=spline, usual=usual and across
        )
    if not usual and (high - low > 2 or low == high or prefix[-1].isdigit() or prefix[-1] == "-"):
        return _Parsed(ChannelKind.OTHER, usual=False)
    return _Parsed(ChannelKind.BIPOLE, prefix, (low, high), spline, usual=usual)


def _parse_single(match: re.Match[str], joined: bool) -> _Parsed:
    prefix, polarity, place = match["prefix"], match["polarity"] or "", match["place"] or ""
    if len(place) > 2 and place.isdigit() and place not in _JOINED_PAIRS:
        return _Parsed(ChannelKind.OTHER, usual=False)
    if match["uni"] or polarity.startswith(("uni", "+")):
        return _Parsed(ChannelKind.UNIPOLE, prefix)
    if not place.isdigit():
        # Beside "ABL d", a bare "ABL" is the proximal pair.
        return _Parsed(ChannelKind.BIPOLE, prefix, order=_PLACES.get(place, 99))
    if polarity or _catheter(prefix) == ("", None):
        return _Parsed(ChannelKind.BIPOLE, prefix, order=int(place))
    if joined and place in _JOINED_PAIRS and not prefix.startswith("20"):
        return _Parsed(ChannelKind.BIPOLE, prefix, (_JOINED_PAIRS[place], _JOINED_PAIRS[place] + 1))
    return _Parsed(ChannelKind.UNIPOLE, prefix)


def _layout(bipoles: Sequence[_Parsed]) -> Layout | None:
    """The shape of a catheter whose name does not give it, where its bipoles do."""
    splines = {facts.spline for facts in bipoles if facts.spline is not None}
    if len(splines) > 1:
        return {3: Layout.GRID, 4: Layout.PENTARAY, 7: Layout.OCTARAY}.get(max(splines))
    lows = {facts.poles[0] for facts in bipoles if facts.poles}
    if lows == {low for low in range(1, 20) if low % 4}:  # no bipole spans two splines of four electrodes
        return Layout.PENTARAY
    return None


def _slots(bipoles: dict[int, _Parsed], layout: Layout | None) -> dict[int, int]:
    if layout not in (Layout.PENTARAY, Layout.OCTARAY, Layout.GRID):
        places = {
            index: (facts.spline or 0, facts.poles[0] if facts.poles else facts.order)
            for index, facts in bipoles.items()
            if facts.poles or facts.order is not None
        }
        return {index: slot for slot, index in enumerate(sorted(places, key=places.__getitem__))}
    by_slot: dict[int, int] = {}
    for index, facts in bipoles.items():
        if (slot := _spline_slot(facts, layout)) is not None:
            by_slot.setdefault(slot, index)
    return {index: slot for slot, index in by_slot.items()}


def _spline_slot(facts: _Parsed, layout: Layout) -> int | None:
    splines, electrodes = {Layout.PENTARAY: (5, 4), Layout.OCTARAY: (8, 6), Layout.GRID: (4, 4)}[layout]
    if facts.poles is None:
        return facts.order - 1 if layout is Layout.OCTARAY and facts.order and facts.order <= 40 else None
    low, high = facts.poles
    spline, place = divmod(low - 1, electrodes)
    spline = spline if facts.spline is None else facts.spline
    if high != low + 1 or place == electrodes - 1 or not 0 <= spline < splines:
        return None
    if layout is Layout.PENTARAY:  # its site is the ten bipoles that share no electrode
        return None if place == 1 else 2 * spline + place // 2
    return (electrodes - 1) * spline + place

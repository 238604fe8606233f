"""Small EDF and EDF+ files, written byte by byte."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

COUNTS = np.random.default_rng(1).integers(-2000, 2000, (3, 1500)).astype(np.int16)
_TEXT_BYTES = 120


@dataclass
class Signal:
    label: str
    counts: np.ndarray
    unit: str = "mV"
    physical: tuple = (-10, 10)
    digital: tuple = (-2000, 2000)
    note: str = ""


def _field(value, width):
    return str(value).encode("latin-1", errors="replace").ljust(width)[:width]


def edf(
    signals=None, *, records=3, patient="X X X X", recording="Startdate X X X X", kind="EDF+C", starts=None, notes=()
):
    """A file of data records of 1 s. `notes` are (onset, text), and `starts` the onsets of the records."""
    signals = list(signals or [Signal("II", COUNTS[0]), Signal("CS 1-2", COUNTS[1])])
    if kind:
        lists = [f"+{start}\x14\x14\0" for start in starts or range(records)]
        lists[0] += "".join(f"+{onset}\x14{text}\x14\0" for onset, text in notes)
        text = b"".join(each.encode().ljust(_TEXT_BYTES, b"\0") for each in lists)
        signals.append(Signal("EDF Annotations", np.frombuffer(text, "<i2"), "", (-1, 1), (-32768, 32767)))
    fixed = ["0", patient, recording, "03.04.21", "10.20.30", 256 * (len(signals) + 1), kind, records, 1, len(signals)]
    header = b"".join(map(_field, fixed, (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)))
    rows = [
        (s.label, s.note, s.unit, *s.physical, *s.digital, s.note, len(s.counts) // records, s.note) for s in signals
    ]
    for column, width in zip(zip(*rows, strict=True), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True):
        header += b"".join(_field(value, width) for value in column)
    return header + np.hstack([signal.counts.reshape(records, -1) for signal in signals]).astype("<i2").tobytes()


def planted(folder: Path, name: str) -> Path:
    """One valid file, with this name wherever one can hide."""
    word = name.replace(" ", "_")
    signals = [Signal("CS 1-2", COUNTS[0], note=name), Signal(name, COUNTS[1]), Signal("II", COUNTS[2], unit=name)]
    data = edf(
        signals,
        patient=f"{word} F 02-MAY-1951 {word}",
        recording=f"Startdate 03-APR-2021 {word} {word} {word}",
        notes=[(0.5, name)],
    )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.edf").write_bytes(data)
    return folder / f"{name}.edf"

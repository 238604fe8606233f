"""Small WFDB records, written byte by byte."""

import struct
from pathlib import Path

import numpy as np

NAMES = ("II", "CS 1-2", "CS 3-4")
COUNTS = np.random.default_rng(0).integers(-2000, 2000, (3, 1200)).astype(np.int16)


def record(name="rec", counts=COUNTS, *, names=NAMES, fs="1000", gain="200/mV", start="", comments=()):
    """The files of a record in format 16, by name."""
    lines = [f"{name} {len(counts)} {fs} {counts.shape[1]} {start}".strip()]
    lines += [
        f"{name}.dat 16 {gain} 16 0 {row[0]} {row.sum() % 65536} 0 {label}"
        for row, label in zip(counts, names, strict=False)
    ]
    lines += [f"# {comment}" for comment in comments]
    return {
        f"{name}.hea": "".join(f"{line}\n" for line in lines).encode(),
        f"{name}.dat": counts.T.astype("<i2").tobytes(),
    }


def annotations(marks):
    """An annotation file of (samples since the last one, code, text)."""
    data = b""
    for step, code, text in marks:
        data += struct.pack("<H", code << 10 | step)
        if encoded := text.encode():
            data += struct.pack("<H", 63 << 10 | len(encoded)) + encoded + b"\0" * (len(encoded) % 2)
    return data + b"\0\0"


def write(folder: Path, files) -> Path:
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


def planted(folder: Path, name: str) -> Path:
    """A folder with one valid record, and this name wherever one can hide."""
    word = name.replace(" ", "_")
    comments = [f"<age>: 93 <sex>: F <diagnosis>: Atrial Flutter of {name}", f"Patient: {name}"]
    files = record(word, names=("II", f"{name} 1-2", name), start="10:20:30 03/04/2021", comments=comments)
    head, _, tail = files[f"{word}.hea"].rpartition(b"200/mV")
    files[f"{word}.hea"] = head + f"200/{word}".encode() + tail
    files[f"{word}.atr"] = annotations([(0, 22, f"## {name}"), (100, 1, ""), (200, 22, name)])
    files[f"{word}.{word}"] = annotations([(100, 1, name)])
    return write(folder / name, files)

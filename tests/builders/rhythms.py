"""Patients whose five-second spans are fast or slow in turn, so that any recipe can learn to tell them apart."""

import zlib

import numpy as np

from tests.builders import records

CLASSES = ("slow", "fast")


def archive(folder, *names, spans=2):
    files = []
    for name in names:
        seed = zlib.crc32(name.encode())
        parts = [records.flutter(seed + span, 5, (250, 150)[span % 2] + seed % 10) for span in range(spans)]
        files += records.write(folder, name, signals=np.hstack(parts))
    return records.pack(folder / f"{names[0]}-{len(names)}.zip", files)


def truth(segment):
    """Of a segment as the API gives it."""
    return CLASSES[round(segment["start_ms"] / 5000) % 2]


def opposite(segment):
    return CLASSES[1 - CLASSES.index(truth(segment))]

"""Simulated exports of LabSystem Pro."""

from pathlib import Path

import numpy as np

COUNTS = np.random.default_rng(0).integers(-3000, 3000, (3, 5000))


def labsystem(counts=COUNTS, labels=("II", "CS 1-2", "HIS d"), ranges=("5mv", "1mv", "500uv"), stamp="C"):
    top = [
        *("[Header]", "File Type: 1", "Version: 2", f"Channels exported: {len(counts)}"),
        *(f"Samples per channel: {counts.shape[1]}", "Start time:  9:17:57", "End time:  9:18:02"),
        *("Ch. Info. Pointer: 320", f"Stamp Data: {stamp}", "Mux format: 0", "Mux Block Size: ", "Data Format 1"),
        "Sample Rate: 1000Hz",
    ]
    for number, (label, span) in enumerate(zip(labels, ranges, strict=True), 1):
        top += [f"Channel #: {number:3}", f"Label: {label}", f"Range: {span} ", "Low: 30Hz", "High: 250Hz"]
        top += ["Sample rate: 1000Hz", "Color: FFFFFF", "Scale: -7"]
    return "\n".join([*top, "", "[Data]", *(",".join(map(str, row)) for row in counts.T), ""])


def planted(folder: Path, name: str) -> Path:
    """One valid file, with this name wherever one can hide."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.txt").write_text(labsystem(labels=("II", "CS 1-2", name), stamp=name), encoding="utf-8")
    return folder / f"{name}.txt"

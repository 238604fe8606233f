"""Simulated exports of CardioLab."""

from pathlib import Path

import numpy as np

MILLIVOLTS = np.random.default_rng(0).integers(-900, 900, (3, 5000)) / 1000


def header(count=5000, labels=("II", "ABL d", "A4-A3"), patient="DOE, JO", start="7/26/2024 1:02:58 PM"):
    lines = [
        *(f"Patient = {patient}", f"Description = Study of {patient}", f"Date = {start}"),
        *(f"Number of Channel = {len(labels)}", f"Points for Each Channel = {count}"),
        *("Data Sampling Rate = 977 points/second", f"Start Time = {start}", f"Stop Time = {start}"),
        *("Units: mmHg for pressure and mV for all others", "Channel Number  Channel Label"),
    ]
    return "\n".join([*lines, *(f"{20 * at + 2}              {label}" for at, label in enumerate(labels)), ""])


def samples(values=MILLIVOLTS):
    return "".join("".join(f"{value:.3f} " for value in row) + "\n" for row in values.T)


def planted(folder: Path, name: str) -> Path:
    """A folder with one valid export, with this name wherever one can hide."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.inf").write_text(header(labels=("II", "ABL d", name), patient=name), encoding="utf-8")
    (folder / f"{name}.txt").write_text(samples())
    return folder

"""Simulated plain tables of samples."""

from pathlib import Path

import numpy as np

MILLIVOLTS = np.random.default_rng(0).integers(-2000, 2000, (2, 5000)) / 1000


def rows(*columns, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def planted(folder: Path, name: str) -> Path:
    """One valid file, with this name wherever one can hide."""
    folder.mkdir(parents=True, exist_ok=True)
    top = f"# Patient: {name}\n# Sampling rate: 1000 Hz\n# Unit: mV\nCS 1-2,{name},note\n"
    notes = [name] + [""] * (MILLIVOLTS.shape[1] - 1)
    (folder / f"{name}.csv").write_text(top + rows(*MILLIVOLTS, notes), encoding="utf-8")
    return folder / f"{name}.csv"

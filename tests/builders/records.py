"""Small WFDB exports whose results follow from arithmetic."""

import zipfile
import zlib

import numpy as np
import wfdb

FS = 1000
BIPOLES = ["CS 1-2", "CS 3-4", "CS 5-6", "CS 7-8", "CS 9-10"]


def flutter(seed, seconds=10, cycle_ms=250):
    """Bipoles x samples in mV: a sharp wave each cycle, 5 ms later on each next bipole, and a little noise."""
    time = np.arange(seconds * FS)
    phases = (time - 5 * np.arange(len(BIPOLES))[:, None]) % cycle_ms - 100
    waves = np.exp(-((phases / 4) ** 2) / 2) * np.sin(2 * np.pi * phases / 14)
    return waves + np.random.default_rng(seed).normal(0, 0.004, waves.shape)


def write(folder, name, *, signals=None, names=BIPOLES, comments=(), base_date=None, **rhythm):
    """The record's two files. Its samples depend on its name, so two names never make duplicates."""
    signals = flutter(zlib.crc32(name.encode()), **rhythm) if signals is None else signals
    lead = np.exp(-(((np.arange(signals.shape[1]) % 830 - 400) / 12) ** 2))
    count = len(signals) + 1
    wfdb.wrsamp(
        name,
        fs=FS,
        units=["mV"] * count,
        sig_name=["II", *names],
        d_signal=np.round(np.vstack([lead, signals]).T * 1000).astype(int),
        fmt=["16"] * count,
        adc_gain=[1000] * count,
        baseline=[0] * count,
        comments=list(comments),
        base_datetime=base_date,
        write_dir=str(folder),
    )
    return [folder / f"{name}.hea", folder / f"{name}.dat"]


def pack(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        for file in files:
            packed.write(file, file.name)
    return path


def archive(folder, *names, **options):
    return pack(folder / f"{'-'.join(names)}.zip", [file for name in names for file in write(folder, name, **options)])

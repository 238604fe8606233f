"""Simulated surface leads whose beats are known: each wave is a Gaussian."""

import numpy as np
import wfdb

from tests.builders import records

# Each wave's time from the R peak (s), its width (s), and its height in two leads (mV).
_QRS = [(-0.028, 0.008, -0.1, 0.05), (0, 0.01, 1.2, 0.3), (0.028, 0.009, -0.25, -0.8)]
WAVES = {
    "N": [(-0.17, 0.022, 0.15, 0.08), *_QRS],
    "S": [(-0.14, 0.02, -0.12, 0.1), *_QRS],
    "V": [(0, 0.03, -1.5, 1.4), (0.05, 0.022, -0.4, 0.5), (0.27, 0.06, 0.55, -0.5)],
}


def ecg(labels, fs=360, *, rr_s=0.8, t_mv=0.3, noise_mv=0.01, seed=0):
    """Two leads, and the peaks. Ectopic beats come at 62% of the interval, and a pause follows them."""
    rng = np.random.default_rng(seed)
    shares = [
        0.62 if label != "N" else {"N": 1, "S": 1.1, "V": 1.38}[before]
        for before, label in zip("N" + labels, labels, strict=False)
    ]
    times = np.cumsum(rr_s * np.array(shares) * rng.normal(1, 0.01, len(shares))) - 0.4 * rr_s
    peaks = np.rint(times * fs).astype(int)
    leads = rng.normal(0, noise_mv, (2, round((times[-1] + 0.6 * rr_s) * fs)))
    for time, peak, label in zip(times, peaks, labels, strict=True):
        near = np.arange(max(0, peak - int(0.3 * fs)), min(leads.shape[1], peak + int(0.6 * fs)))
        t_wave = [(0.3 * rr_s**0.5, 0.04, t_mv, 0.6 * t_mv)] if label != "V" else []
        for at, width, *heights in WAVES[label] + t_wave:
            leads[:, near] += np.outer(heights, np.exp(-(((near / fs - time - at) / width) ** 2) / 2))
    return leads, peaks


def archive(folder, name, labels, fs=250, *, annotated=0, **options):
    """A zipped WFDB record of leads V1 and II, in that order, with its first beats annotated if asked."""
    leads, peaks = ecg(labels, fs, **options)
    wfdb.wrsamp(
        name,
        fs=fs,
        units=["mV"] * 2,
        sig_name=["V1", "II"],
        d_signal=np.round(leads[::-1].T * 1000).astype(int),
        fmt=["16"] * 2,
        adc_gain=[1000] * 2,
        baseline=[0] * 2,
        write_dir=str(folder),
    )
    if annotated:
        wfdb.wrann(name, "atr", peaks[:annotated], list(labels[:annotated]), write_dir=str(folder))
    return records.pack(folder / f"{name}.zip", sorted(folder.glob(f"{name}.*"))), peaks

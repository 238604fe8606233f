"""What a Holter report says of a recording's beats."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from egmlab.beats._classes import CLASSES
from egmlab.beats._leads import Array, Leads, as_leads

PAUSE_MS = 2000
_BINS_S = (2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600)
_MOST_BINS = 360
_RATE_BEATS = 8  # the intervals over which the lowest and highest rates are taken
_RUNS_LISTED = 10
_TYPICAL_BEATS, _TYPICAL_S, _TYPICAL_HZ = 100, (-0.3, 0.5), 250


def summarize(beats: pd.DataFrame, fs: float, n_samples: int) -> dict[str, Any]:
    """Counts, burden, heart rate, runs and pauses, as JSON, from the table that `classify` gives."""
    beats = beats.sort_values("sample", kind="stable")
    time_s, labels = beats["sample"].to_numpy() / fs, beats["label"].to_numpy(str)
    rr_ms = beats["rr_ms"].to_numpy(float)
    counts = {label: int((labels == label).sum()) for label in CLASSES}
    rates = 60_000 / pd.Series(rr_ms).rolling(_RATE_BEATS).mean()
    return {
        "beats": len(beats),
        "counts": counts,
        "burden": {label: count / len(beats) if len(beats) else None for label, count in counts.items()},
        "analysed_s": float(np.nansum(rr_ms)) / 1000,
        "mean_hr_bpm": _known(60_000 / pd.Series(rr_ms).mean()),
        "min_hr_bpm": _known(rates.min()),
        "max_hr_bpm": _known(rates.max()),
        "pauses": int((rr_ms >= PAUSE_MS).sum()),
        "longest_rr_ms": _known(pd.Series(rr_ms).max()),
        "runs": {label: _runs(time_s, labels == label, rr_ms) for label in "SV"},
        "trend": _trend(time_s, labels, rr_ms, n_samples / fs),
    }


def typical_beats(signals: ArrayLike | Leads, fs: float, beats: pd.DataFrame) -> dict[str, Any]:
    """For each class that occurs, the median of up to 100 of its beats, as JSON: `time_ms`, and `classes`, each with
    leads x samples. Every beat is first moved to a median of zero."""
    leads, step = as_leads(signals, fs), max(1, int(fs // _TYPICAL_HZ))
    first, last = (round(seconds * fs / step) * step for seconds in _TYPICAL_S)
    whole = beats[(beats["sample"] + first >= 0) & (beats["sample"] + last < leads.n_samples)]
    classes = {}
    for label in CLASSES:
        peaks = whole.loc[whole["label"] == label, "sample"].to_numpy()
        chosen = peaks[np.linspace(0, len(peaks) - 1, min(len(peaks), _TYPICAL_BEATS)).astype(int)].tolist()
        waves = [leads.read(peak + first, peak + last + 1)[:, ::step] for peak in chosen]
        if waves := [wave - np.median(wave, axis=1, keepdims=True) for wave in waves if np.isfinite(wave).all()]:
            classes[label] = np.median(waves, axis=0).round(4).tolist()
    return {"time_ms": (np.arange(first, last + 1, step) * 1000 / fs).round(1).tolist(), "classes": classes}


def _known(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _runs(time_s: Array, member: Array, rr_ms: Array) -> dict[str, Any]:
    """A gap in the signal ends a run."""
    joined = member & np.append(False, member)[:-1] & ~np.isnan(rr_ms)
    first, last = np.flatnonzero(member & ~joined), np.flatnonzero(member & ~np.append(joined, False)[1:])
    beats = last - first + 1
    longest = [run for run in np.argsort(-beats, kind="stable")[:_RUNS_LISTED] if beats[run] >= 3]
    return {
        "singles": int((beats == 1).sum()),
        "couplets": int((beats == 2).sum()),
        "runs": int((beats >= 3).sum()),
        "longest": [
            {
                "start_ms": 1000 * float(time_s[first[run]]),
                "beats": int(beats[run]),
                "hr_bpm": float(60_000 / rr_ms[first[run] + 1 : last[run] + 1].mean()),
            }
            for run in longest
        ],
    }


def _trend(time_s: Array, labels: Array, rr_ms: Array, duration_s: float) -> dict[str, Any]:
    bin_s = next((each for each in _BINS_S if duration_s <= each * _MOST_BINS), 3600 * -(-duration_s // 1_296_000))
    size, bins, known = max(1, int(-(-duration_s // bin_s))), (time_s // bin_s).astype(int), ~np.isnan(rr_ms)
    intervals, total_ms = np.bincount(bins[known], minlength=size), np.bincount(bins[known], rr_ms[known], size)
    return {
        "bin_s": int(bin_s),
        "hr_bpm": [
            round(60_000 * n / ms, 1) if ms else None
            for n, ms in zip(intervals.tolist(), total_ms.tolist(), strict=True)
        ],
        **{label: np.bincount(bins[labels == label], minlength=size).tolist() for label in "SV"},
    }

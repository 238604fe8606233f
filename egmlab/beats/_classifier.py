"""The public functions: from leads to peaks, and from peaks to classes."""

import copy
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from egmlab.beats import _detector, _model
from egmlab.beats._classes import CLASSES
from egmlab.beats._features import Beats, Features, as_table
from egmlab.beats._leads import RATE, Array, Leads, Piece, as_leads, pieces

MIN_SECONDS = 8
MIN_BEATS = 5

_MOST_PEAKS_A_SECOND = 15
_GAP_TICKS = RATE // 10


def detect(signals: ArrayLike | Leads, fs: float) -> NDArray[np.int64]:
    """The samples of the R peaks, in order, from one lead or leads x samples. NaN marks what is missing."""
    found = [np.empty(0, np.int64)]
    for piece in pieces(as_leads(signals, fs)):
        peaks = piece.samples(_detector.find(piece))
        found.append(peaks[piece.owns(peaks)])
    return np.concatenate(found)


def classify(
    signals: ArrayLike | Leads,
    fs: float,
    peaks: ArrayLike | None = None,
    *,
    on_progress: Callable[[float], None] | None = None,
) -> pd.DataFrame:
    """A row for each of `peaks`, in their order; without them, for each that `detect` finds.

    The columns are `sample`, `label` (N, S, V, F or Q), `confidence`, `p_n` to `p_q`, `rr_ms` (since the beat before)
    and `quality`. That is "ok", or why the beat was not judged: "too_short" or "missing". Such a beat is Q, with NaN
    for its probabilities. Give all of a recording's peaks: each beat is judged against the others.
    """
    leads = as_leads(signals, fs)
    given = None if peaks is None else _as_peaks(peaks, leads)
    distinct = None if given is None else np.unique(given)
    tables = [_table(np.empty(0, np.int64), np.empty((0, len(CLASSES))), np.empty(0), np.empty(0, object))]
    for piece in pieces(leads):
        samples = piece.samples(_detector.find(piece)) if distinct is None else _within(piece, distinct)
        judged, quality = _judged(piece, samples)
        chances = np.full((len(samples), len(CLASSES)), np.nan)
        if judged.any():
            features = _measured(piece, samples[judged])
            chances[judged] = _model.probabilities(_model.load().second, as_table(features))
        tables.append(_table(samples, chances, _intervals_ms(piece, samples), quality)[piece.owns(samples)])
        if on_progress:
            on_progress(piece.stop / leads.n_samples)
    table = pd.concat(tables, ignore_index=True)
    return table if given is None else table.iloc[np.searchsorted(table["sample"], given)].reset_index(drop=True)


def measure(signals: ArrayLike | Leads, fs: float, peaks: ArrayLike, wanted: ArrayLike) -> Iterator[pd.DataFrame]:
    """What the second pass sees of the `wanted` among `peaks`, by sample, a piece at a time; only of judged beats."""
    leads = as_leads(signals, fs)
    distinct, chosen = (np.unique(_as_peaks(each, leads)) for each in (peaks, wanted))
    for piece in pieces(leads, holding=chosen):
        samples = _within(piece, distinct)
        if len(samples := samples[_judged(piece, samples)[0]]):
            table = pd.DataFrame(_measured(piece, samples), samples)
            yield table[piece.owns(samples) & np.isin(samples, chosen)]


def model_card() -> dict[str, Any]:
    """The shipped model's `id`, the records that it was trained on, its cross-validation, and their credit."""
    return copy.deepcopy(_model.load().card)


def _measured(piece: Piece, samples: Array) -> Features:
    beats = Beats(piece, piece.ticks(samples))
    return beats.features(_model.probabilities(_model.load().first, as_table(beats.features())))


def _as_peaks(peaks: ArrayLike, leads: Leads) -> NDArray[np.int64]:
    try:
        numbers = np.asarray(peaks)
    except ValueError as error:
        raise ValueError("peaks must be a list of whole sample numbers.") from error
    if numbers.ndim != 1 or numbers.dtype.kind not in "iuf" or (numbers != np.rint(numbers)).any():
        raise ValueError("peaks must be a list of whole sample numbers.")
    if ((numbers < 0) | (numbers >= leads.n_samples)).any():
        raise ValueError(f"peaks must lie within the signal, from sample 0 to {leads.n_samples - 1:,}.")
    return numbers.astype(np.int64)


def _within(piece: Piece, peaks: Array) -> Array:
    first, stop = piece.samples(np.array([0, piece.x.shape[1]]))
    inside = peaks[np.searchsorted(peaks, min(first, piece.start)) : np.searchsorted(peaks, max(stop, piece.stop))]
    if len(inside) > _MOST_PEAKS_A_SECOND * max(MIN_SECONDS, piece.x.shape[1] / RATE):
        raise ValueError(f"There are over {_MOST_PEAKS_A_SECOND} peaks a second. Are they sample numbers?")
    return inside


def _nearest_ticks(piece: Piece, samples: Array) -> Array:
    return np.clip(np.rint(piece.ticks(samples)).astype(int), 0, piece.x.shape[1] - 1)


def _judged(piece: Piece, samples: Array) -> tuple[Array, Array]:
    present = piece.present.max(axis=0)
    seen = present[_nearest_ticks(piece, samples)]
    enough = present.sum() >= MIN_SECONDS * RATE - 2 and seen.sum() >= MIN_BEATS
    return seen & enough, np.where(seen, "ok" if enough else "too_short", "missing").astype(object)


def _intervals_ms(piece: Piece, samples: Array) -> Array:
    """NaN across a gap, where beats may have gone unseen."""
    lost = np.cumsum(~piece.present.any(axis=0))[_nearest_ticks(piece, samples)]
    return np.where(np.diff(lost, prepend=0) > _GAP_TICKS, np.nan, np.diff(samples, prepend=np.nan) * 1000 / piece.fs)


def _table(samples: Array, chances: Array, rr_ms: Array, quality: Array) -> pd.DataFrame:
    labels = np.where(quality == "ok", np.array(list(CLASSES))[np.nan_to_num(chances).argmax(axis=1)], "Q")
    return pd.DataFrame(
        {
            "sample": samples,
            "label": pd.array(labels, "str"),
            "confidence": chances.max(axis=1),
            **{f"p_{label.lower()}": column for label, column in zip(CLASSES, chances.T, strict=True)},
            "rr_ms": rr_ms,
            "quality": pd.array(quality, "str"),
        }
    )

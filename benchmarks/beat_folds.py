"""The shipped beat model's cross-validation again, with intervals, and beside plain boosted trees on the same folds.

Each of the model's five pairs of networks left one fold out, so its own file is enough to repeat the figures.
"""

import numpy as np
import pandas as pd
from scipy import ndimage, signal
from sklearn.ensemble import HistGradientBoostingClassifier

from benchmarks import data_folder
from egmlab.beats import _model, _training
from egmlab.beats._classes import CLASSES
from egmlab.beats._databases import DS1, PACED, SVDB, Record, records
from egmlab.beats._examples import N, S, V
from egmlab.beats._features import Beats, as_table
from egmlab.beats._leads import RATE, Array, as_leads, pieces

_P_WAVE, _QRS, _T_WAVE = (-36, -10), (-12, 13), (13, 45)  # ticks from the peak
_DRAWS = 4000


def main() -> None:
    every = list(records(data_folder(), DS1 + PACED + SVDB))
    rows = pd.concat(
        pd.DataFrame({"record": each.number, "kind": "whole", "label": pd.Index(CLASSES).get_indexer(each.labels)})
        for each in every
    ).reset_index(drop=True)
    rows["fold"] = _training._folds(rows)
    fold_of = rows.groupby("record")["fold"].first()
    rows["shipped"] = np.concatenate([_shipped(each, fold_of[each.number]) for each in every])
    rows["trees"] = _trees(rows, np.concatenate([_plain_features(each) for each in every]))
    groups = {"svdb": SVDB, "svdb without 865": [number for number in SVDB if number != 865], "DS1": DS1}
    print("F1 on unseen patients, with 95% intervals from resampling the patients:")
    for title, numbers in groups.items():
        for answer in ("shipped", "trees"):
            chosen = rows[rows["record"].isin(numbers)]
            print(f"  {title}, {answer}: S {_f1(chosen, answer, S)}, V {_f1(chosen, answer, V)}")


def _shipped(record: Record, fold: int) -> Array:
    model = _model.load()
    (piece,) = pieces(as_leads(record.signals, record.fs))
    beats = Beats(piece, piece.ticks(record.peaks))
    guesses = _model.probabilities([model.first[fold]], as_table(beats.features()))
    return _model.probabilities([model.second[fold]], as_table(beats.features(guesses))).argmax(axis=1)


def _plain_features(record: Record) -> Array:
    """Seven of the intervals, and four of each lead against the record's median beat."""
    seconds = record.peaks / record.fs
    pre = np.diff(seconds, prepend=2 * seconds[0] - seconds[1])
    post, near, usual = np.append(pre[1:], pre[-1]), ndimage.median_filter(pre, 11), np.median(pre)
    features = [pre / near, post / near, pre / usual, post / usual, post / pre, pre / np.roll(pre, 1)]
    features.append(ndimage.median_filter(np.abs(pre - post), 21) / usual)
    leads = signal.resample_poly(np.nan_to_num(record.signals), RATE, round(record.fs), axis=1)
    ticks = np.rint(seconds * RATE).astype(int)[:, None]
    for lead in signal.sosfiltfilt(signal.butter(2, 0.7, "highpass", fs=RATE, output="sos"), leads):
        for part in (_QRS, _P_WAVE, _T_WAVE):
            waves = signal.detrend(lead.take(ticks + np.arange(*part), mode="clip"), type="constant")
            template, sizes = np.median(waves, axis=0), np.linalg.norm(waves, axis=1) + 1e-9
            features.append(waves @ template / (sizes * np.linalg.norm(template)))
            if part == _QRS:
                features.append(sizes / np.linalg.norm(template))
    return np.column_stack(features)


def _trees(rows: pd.DataFrame, features: Array) -> Array:
    """Trained without the paced records, and with fusion beats as V."""
    labels, answers = np.array([N, S, V, V, N])[rows["label"]], np.empty(len(rows), int)
    for fold in rows["fold"].unique():
        tested = rows["fold"] == fold
        taught = ~tested & ~rows["record"].isin(PACED)
        trees = HistGradientBoostingClassifier(max_iter=150, early_stopping=False, l2_regularization=10, random_state=0)
        answers[tested] = trees.fit(features[taught], labels[taught]).predict(features[tested])
    return answers


def _f1(rows: pd.DataFrame, answer: str, label: int) -> str:
    true, given = rows["label"] == label, rows[answer] == label
    hits, trues, givens = (each.groupby(rows["record"]).sum().to_numpy() for each in (true & given, true, given))
    draws = np.random.default_rng(0).integers(len(hits), size=(_DRAWS, len(hits)))
    low, high = np.quantile(2 * hits[draws].sum(axis=1) / (trues + givens)[draws].sum(axis=1), [0.025, 0.975])
    return f"{2 * hits.sum() / (trues + givens).sum():.3f} ({low:.2f}-{high:.2f})"

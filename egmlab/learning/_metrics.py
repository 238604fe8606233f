"""The figures of a classifier, for many weightings of the patients at once. An undefined figure is NaN."""

import math

import numpy as np
from scipy import sparse, special

from egmlab.learning._window import Array, Arrays

METRICS = ("accuracy", "tpr", "tnr", "ppv", "npv", "f1", "auc", "average_precision")
_CELLS = 2_000_000  # of a table of weightings by scores


def ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.full(np.shape(above), np.nan), where=below > 0)


def of_class(truth: Array, said: Array, score: Array, owners: Array, weights: Array) -> Arrays:
    """One class against the rest. `weights` is weightings x patients, and `owners` gives each segment's patient."""
    tp, fn, fp, tn = (
        weights @ np.bincount(owners[cell], minlength=weights.shape[1])
        for cell in (truth & said, truth & ~said, ~truth & said, ~truth & ~said)
    )
    auc, average_precision = _ranking(truth, score, owners, weights)
    return {
        "accuracy": ratio(tp + tn, tp + tn + fp + fn),
        "tpr": ratio(tp, tp + fn),
        "tnr": ratio(tn, tn + fp),
        "ppv": ratio(tp, tp + fp),
        "npv": ratio(tn, tn + fn),
        "f1": ratio(2 * tp, 2 * tp + fp + fn),
        "auc": auc,
        "average_precision": average_precision,
    }


def _ranking(truth: Array, score: Array, owners: Array, weights: Array) -> tuple[Array, Array]:
    """AUC and average precision. Both change only at the scores of the class's own segments, so count by those."""
    auc, precision = np.full(len(weights), np.nan), np.full(len(weights), np.nan)
    levels = np.unique(-score[truth])
    if not len(levels):
        return auc, precision
    level = np.searchsorted(levels, -score)
    tied = levels[np.minimum(level, len(levels) - 1)] == -score
    tables = [
        sparse.csr_array((np.ones(member.sum()), (level[member], owners[member])), (len(levels) + 1, weights.shape[1]))
        for member in (truth, ~truth, ~truth & tied)
    ]
    step = max(1, _CELLS // len(levels))
    for start in range(0, len(weights), step):
        part = slice(start, start + step)
        hits, others, ties = (table @ weights[part].T for table in tables)
        found, false = hits.cumsum(axis=0), others.cumsum(axis=0)
        auc[part] = ratio((hits * (false[-1] - false + ties / 2)).sum(axis=0), found[-1] * false[-1])
        precision[part] = ratio((hits * found / np.maximum(found + false, 1e-300)).sum(axis=0), found[-1])
    return auc, precision


def figures(
    labels: Array, predicted: Array, probabilities: Array, owners: Array, weights: Array, positive: int | None
) -> tuple[Arrays, list[Arrays]]:
    """The leading figures, and each class's. The positive class leads, or else the mean over the classes that occur."""
    classes = [
        of_class(labels == index, predicted == index, score, owners, weights)
        for index, score in enumerate(probabilities.T)
    ]
    if positive is not None:
        leading = dict(classes[positive])
    else:
        occurs = ~np.isnan([each["tpr"] for each in classes])
        leading = {}
        for name in METRICS:
            values = np.array([each[name] for each in classes])
            if name == "ppv":
                values = np.nan_to_num(values)  # or never answering a class would raise the mean
            counted = occurs & ~np.isnan(values)
            leading[name] = ratio(np.where(counted, values, 0).sum(axis=0), counted.sum(axis=0))
    right, every = (np.bincount(group, minlength=weights.shape[1]) for group in (owners[labels == predicted], owners))
    return leading | {"accuracy": ratio(weights @ right, weights @ every)}, classes


def resampled(patients: int, draws: int, seed: int) -> Array:
    """How often each patient is drawn: first once each, then `draws` times at random with replacement."""
    counts = np.random.default_rng(seed).multinomial(patients, np.full(patients, 1 / patients), draws)
    return np.vstack([np.ones(patients), counts])


def interval(draws: Array, patients: int) -> list[float] | None:
    """95%, by the expanded percentile method: plain percentiles are too narrow for few patients."""
    known = draws[~np.isnan(draws)]
    if patients < 2 or len(known) <= len(draws) / 2:
        return None
    tail = special.ndtr(math.sqrt(patients / (patients - 1)) * special.stdtrit(patients - 1, 0.025))
    return np.quantile(known, [tail, 1 - tail]).tolist()


def macro_auc(probabilities: Array, labels: Array) -> float:
    owners, weights = np.zeros(len(labels), np.intp), np.ones((1, 1))
    each = [_ranking(labels == label, probabilities[:, label], owners, weights)[0][0] for label in np.unique(labels)]
    return float(np.nan_to_num(np.mean(each), nan=0.5))


def best_threshold(score: Array, truth: Array) -> float:
    """Where F1 is highest: halfway, in log-odds, between the last score taken and the first one left."""
    levels, level = np.unique(-score, return_inverse=True)
    if len(levels) < 2 or not truth.any():
        return 0.5
    f1 = 2 * np.bincount(level, truth).cumsum() / (np.bincount(level).cumsum() + truth.sum())
    last = int(f1[:-1].argmax())
    taken, left = -levels[last : last + 2]
    middle = special.expit(special.logit(np.clip([taken, left], 1e-300, 1 - 1e-16)).mean())
    return float(middle if left < middle <= taken else taken)

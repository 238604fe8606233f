"""Boosted trees: scikit-learn grows them, and they are kept as a table of nodes."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from egmlab.learning._recipe import Settings
from egmlab.learning._window import Array, Arrays

_MAX_DEPTH = 32
_MAX_TREES = 200_000
_LARGEST = np.finfo(float).max


def fit(x: Array, y: Array, classes: Sequence[str], settings: Settings, seed: int) -> Arrays:
    from sklearn.ensemble import HistGradientBoostingClassifier

    booster = HistGradientBoostingClassifier(
        learning_rate=settings["learning_rate"],
        max_iter=settings["trees"],
        max_depth=settings["depth"],
        min_samples_leaf=int(np.clip(len(x) // 10, 1, 20)),
        l2_regularization=1.0,
        max_features=0.5,
        early_stopping=False,  # its own validation split would not be by patient
        random_state=seed,
    )
    return as_arrays(booster.fit(np.where(np.isnan(x).all(axis=0), 0, x), y))


def as_arrays(booster: object) -> Arrays:
    """The nodes of a fitted HistGradientBoostingClassifier. A leaf is its own child."""
    facts = vars(booster)
    trees = [tree.nodes for one_round in facts["_predictors"] for tree in one_round]
    nodes, sizes = np.concatenate(trees), [len(tree) for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    leaf = nodes["is_leaf"].astype(bool)
    children = np.column_stack([nodes["left"], nodes["right"]]) + np.repeat(roots, sizes)[:, None]
    children[leaf] = np.flatnonzero(leaf)[:, None]
    return {
        "roots": roots.reshape(len(facts["_predictors"]), -1).astype(np.int32),
        "children": children.astype(np.int32),
        "feature": nodes["feature_idx"].astype(np.int32),
        "missing_left": nodes["missing_go_to_left"].astype(np.int32),
        "value": np.where(leaf, nodes["value"], np.clip(nodes["num_threshold"], -_LARGEST, _LARGEST)),  # or threshold
        "baseline": facts["_baseline_prediction"].ravel().astype(float),
    }


def predict(state: Arrays, x: Array) -> Array:
    if state["roots"].ndim != 2 or state["roots"].size > _MAX_TREES or state["children"].shape[1:] != (2,):
        raise ValueError("These are not the tables of boosted trees.")
    if any(state[name].shape != state["children"].shape[:1] for name in ("feature", "missing_left", "value")):
        raise ValueError("These are not the tables of boosted trees.")
    if state["baseline"].shape != state["roots"].shape[1:]:
        raise ValueError("Boosted trees have one baseline for each tree of a round.")
    _check_indices(state, x.shape[1])
    at = np.broadcast_to(state["roots"], (len(x), *state["roots"].shape))
    rows = np.arange(len(x))[:, None, None]
    for _ in range(_MAX_DEPTH):
        seen = x[rows, state["feature"][at]]
        left = np.where(np.isnan(seen), state["missing_left"][at] != 0, seen <= state["value"][at])
        before, at = at, state["children"][at, 1 - left]
        if np.array_equal(before, at):
            break
    logits = state["value"][at].sum(axis=1) + state["baseline"]
    return special.softmax(np.column_stack([np.zeros(len(x)), logits]) if logits.shape[1] == 1 else logits, axis=1)


def _check_indices(state: Arrays, n_features: int) -> None:
    """Of every node, so that a bad file fails when it is loaded, and not on the one window that reaches the fault."""
    for name, limit in (("children", len(state["value"])), ("feature", n_features)):
        if state[name].min() < 0 or state[name].max() >= limit:
            raise ValueError("A tree points outside its tables.")

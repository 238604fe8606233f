"""Makes the shipped model. The patients are dealt into five folds, and each pass has a network for each fold.

So one run gives both the committees and their cross-validation, and the second pass learns from first guesses that
were made, as they will be in use, by a network that had not seen the patient. DS2 is never read here.
"""

import hashlib
import os
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch.nn import functional

from egmlab.beats._classes import CLASSES
from egmlab.beats._databases import DS1, PACED, SVDB, records
from egmlab.beats._examples import Example, N, S
from egmlab.beats._features import Beats, as_table
from egmlab.beats._leads import Array, as_leads, pieces
from egmlab.beats._model import HIDDEN, Model, Network, probabilities, standardized
from egmlab.beats._variants import variants

_FOLDS = 5
_STEPS = {"first": 2000, "second": 6000}
_BATCH, _RATE, _DECAY, _NOISE, _DROPOUT = 256, 4e-3, 0.05, 0.15, 0.15
_WEIGHT_OF_KIND = {"whole": 1.0, "one lead": 0.7, "turning": 0.7, "strip": 0.5, "spliced": 0.6}
_MANY = 300  # beats of a class, beyond which one patient's count for less
_S_ODDS = 1.5  # F1 is best when a rare class is answered somewhat before it is the likeliest
_Q = list(CLASSES).index("Q")
_CREDIT = (
    "Contains information from the MIT-BIH Arrhythmia Database (Moody and Mark, 2001) and the MIT-BIH Supraventricular "
    "Arrhythmia Database (Greenwald, 1990), which PhysioNet (Goldberger et al., 2000) makes available under the Open "
    "Data Commons Attribution License 1.0. Their beats were annotated by the databases' makers."
)


def train(folder: str | os.PathLike[str], tell: Callable[[str], None]) -> tuple[Model, pd.DataFrame]:
    """The model, and each beat of the whole records with the probabilities from the fold that left it out."""
    examples, rows = _examples(folder)
    tell(f"{len(rows):,} beats in {len(examples):,} examples")
    folds, ends = _folds(rows), np.cumsum([len(beats.shapes.pre) for beats in examples])[:-1]
    committees: dict[str, list[Network]] = {}
    guesses: list[Any] = [None] * len(examples)
    for name, steps in _STEPS.items():
        table = np.concatenate(
            [as_table(beats.features(guess)) for beats, guess in zip(examples, guesses, strict=True)]
        )
        names = list(examples[0].features())
        ectopic = table[:, names.index("guess_s")] + table[:, names.index("guess_v")]
        chance, weight = _draws(rows, ectopic < 0.03)
        committees[name], found = [], np.empty((len(rows), len(CLASSES)))
        for fold in range(_FOLDS):
            network = _fit(table, rows["label"].to_numpy(), chance * (folds != fold), weight, steps, fold)
            network["bias2"][S] += np.log(_S_ODDS)
            committees[name].append(network)
            found[folds == fold] = probabilities([network], table[folds == fold])
        guesses, figures = np.split(found, ends), _figures(rows, found.argmax(axis=1))
        tell(f"{name} pass, F1 on unseen patients: {figures}")
    digest = hashlib.sha256(b"".join(each["weights0"].tobytes() for each in committees["second"]))
    card = {
        "id": f"beat-context-{digest.hexdigest()[:8]}",
        "classes": list(CLASSES),
        "features": names,
        "trained_on": {"mitdb": sorted(DS1 + PACED), "svdb": list(SVDB)},
        "cross_validation_f1": figures,
        "credit": _CREDIT,
    }
    tested = rows.assign(fold=folds, **dict(zip(CLASSES, found.T, strict=True)))
    return Model(committees["first"], committees["second"], card), tested[rows["kind"] == "whole"]


def _examples(folder: str | os.PathLike[str]) -> tuple[list[Beats], pd.DataFrame]:
    examples, rows = [], []
    for record in records(folder, DS1 + PACED + SVDB):
        (piece,) = pieces(as_leads(record.signals, record.fs))
        labels = pd.Index(CLASSES).get_indexer(record.labels)
        for example in variants(
            Example("whole", piece, piece.ticks(record.peaks), labels), np.random.default_rng(record.number)
        ):
            examples.append(Beats(example.piece, example.ticks))
            rows.append(pd.DataFrame({"record": record.number, "kind": example.kind, "label": example.labels}))
    return examples, pd.concat(rows, ignore_index=True)


def _counts(rows: pd.DataFrame) -> pd.DataFrame:
    whole = rows[rows["kind"] == "whole"]
    return whole.groupby(["record", "label"]).size().unstack(fill_value=0)


def _folds(rows: pd.DataFrame) -> Array:
    """Dealt in turn: the paced patients, and then the others by their count of S beats."""
    counts = _counts(rows)
    order = counts.index[np.lexsort((-counts[2], -counts[S], counts[_Q] < 500))]
    return order.get_indexer(rows["record"]) % _FOLDS


def _draws(rows: pd.DataFrame, plain: Array) -> tuple[Array, Array]:
    """Each beat's chance of being drawn, and its weight once drawn. Plainly normal beats are few and heavy."""
    counts, labels = _counts(rows), rows["label"].to_numpy()
    of_its_class = counts.to_numpy()[counts.index.get_indexer(rows["record"]), labels]
    worth = rows["kind"].map(_WEIGHT_OF_KIND).to_numpy() * np.where(
        labels == N, 1, np.sqrt(_MANY / np.maximum(of_its_class, _MANY))
    )
    weight = np.where(((labels == N) & plain) | (labels == _Q), 10, 1).astype(np.float32)
    return worth / weight, weight


def _fit(table: Array, labels: Array, chance: Array, weight: Array, steps: int, seed: int) -> Network:
    rng = np.random.default_rng(seed)
    torch.manual_seed(seed)
    batches = rng.choice(len(labels), (steps, _BATCH), p=chance / chance.sum())
    sample = table[batches[:80].ravel()]
    mean, sd = np.nanmean(sample, axis=0), np.nanstd(sample, axis=0) + 1e-6
    sizes = (table.shape[1], *HIDDEN, len(CLASSES))
    first, second, last = layers = list(map(torch.nn.Linear, sizes, sizes[1:]))
    optimizer = torch.optim.AdamW(torch.nn.ModuleList(layers).parameters(), _RATE, weight_decay=_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, _RATE, total_steps=steps, pct_start=0.1)
    # Fresh random numbers would cost more than the step itself.
    noise, kept = _NOISE * torch.randn(8192, sizes[0]), (torch.rand(8192, sizes[1]) > _DROPOUT) / (1 - _DROPOUT)
    for batch, start in zip(batches, rng.integers(8192 - _BATCH, size=steps).tolist(), strict=True):
        x = torch.from_numpy(standardized(table[batch], mean, sd)) + noise[start : start + _BATCH]
        logits = last(second(first(x).relu() * kept[start : start + _BATCH]).relu())
        losses = functional.cross_entropy(logits, torch.from_numpy(labels[batch]), reduction="none")
        optimizer.zero_grad()
        (losses * torch.from_numpy(weight[batch])).mean().backward()
        optimizer.step()
        schedule.step()
    network = {"mean": mean, "sd": sd}
    for number, layer in enumerate(layers):
        network |= {f"weights{number}": layer.weight.detach().numpy(), f"bias{number}": layer.bias.detach().numpy()}
    return network


def _figures(rows: pd.DataFrame, answers: Array) -> dict[str, dict[str, float]]:
    whole, paced = rows["kind"] == "whole", rows["record"].isin(PACED)
    groups = {
        "svdb": (whole & rows["record"].isin(SVDB), "NSV"),
        "DS1": (whole & rows["record"].isin(DS1), "NSVF"),
        "all": (whole, "Q"),
        **{kind: ((rows["kind"] == kind) & ~paced, "SV") for kind in ("one lead", "strip", "spliced")},
    }
    figures: dict[str, dict[str, float]] = {}
    for name, (chosen, labels) in groups.items():
        for label in labels:
            true, given = (each[chosen] == list(CLASSES).index(label) for each in (rows["label"].to_numpy(), answers))
            figures.setdefault(name, {})[label] = round(float(2 * (true & given).sum() / (true.sum() + given.sum())), 3)
    return figures

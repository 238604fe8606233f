"""Who trains, who validates and who is tested."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np

from egmlab.learning._dataset import Dataset
from egmlab.learning._window import Array, LearningError

LEAKY_WARNING = (
    "Leaky: segments were split at random, so the same patients are in training and test. "
    "These figures say nothing about new patients."
)
_VALIDATION_PARTS = 5
_MIN_PATIENTS_TO_VALIDATE = 4
_MAX_LEFT_OUT = 20  # beyond this many patients, leaving each out in turn costs too much
_DEALS = 30


@dataclass(frozen=True)
class Fold:
    """`validation_patients` are those of `train_patients` who choose the epoch and the threshold, and are not fitted.

    A leaky fold splits segments instead, by `seed`, so its three lists overlap.
    """

    index: int  # from 0; the final fold's is `count`
    count: int
    train_patients: tuple[str, ...]
    validation_patients: tuple[str, ...]
    test_patients: tuple[str, ...]
    leaky: bool = False
    seed: int = 0

    def to_dict(self) -> dict[str, Any]:
        return {name: list(value) if isinstance(value, tuple) else value for name, value in asdict(self).items()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        fields: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in stored.items()}
        return cls(**fields)

    def rows(self, dataset: Dataset) -> tuple[Array, Array, Array]:
        """The dataset's rows to fit, to validate and to test."""
        if self.leaky:
            return _random_rows(dataset.labels, self.index, self.count, self.seed)
        if set(self.train_patients) & set(self.test_patients):
            raise LearningError("A patient is on both sides of this fold.")
        if not {*self.train_patients, *self.test_patients} <= set(dataset.patients):
            raise LearningError("This fold was planned for another dataset.")
        train, validation, test = (
            rows_of(dataset, group) for group in (self.train_patients, self.validation_patients, self.test_patients)
        )
        return np.setdiff1d(train, validation), np.intersect1d(train, validation), test


@dataclass(frozen=True)
class Plan:
    scheme: str  # "by-patient", "leave-one-patient-out" or "random"
    folds: tuple[Fold, ...]  # together they test every segment once
    final: Fold  # trains on every patient
    warnings: tuple[str, ...]


def plan_folds(dataset: Dataset, *, folds: int = 5, seed: int = 0, leaky: bool = False) -> Plan:
    """Stratified folds of patients; with too few, each patient in turn. `leaky` gives the papers' random split."""
    if isinstance(folds, bool) or not isinstance(folds, Integral) or not 2 <= folds <= 20:
        raise LearningError(f"folds must be a whole number from 2 to 20, not {folds!r:.40}.")
    folds, seed = int(folds), checked_seed(seed)
    names, counts = _counts(dataset)
    if len(dataset.classes) < 2:
        raise LearningError(f"Every segment is labelled {dataset.classes[0]!r}. Label some of another class.")
    everyone, rng = np.ones(len(names), bool), np.random.default_rng(seed)
    if leaky:
        planned = _random_folds(dataset, folds, seed)
        return Plan("random", planned, _fold(folds, folds, names, counts, ~everyone, rng), (LEAKY_WARNING,))

    holders = (counts > 0).sum(axis=0)
    rarest, fewest = dataset.classes[int(holders.argmin())], int(holders.min())
    if len(names) < 2:
        raise LearningError("The dataset has one patient. A test on new patients needs at least two.")
    if fewest < 2:
        raise LearningError(
            f"Only one patient has segments labelled {rarest!r}, so that class cannot be both learned and tested. "
            "Label it in another patient, or leave it out."
        )
    shortage = ""
    if len(names) < folds:
        shortage = f"{folds} folds need {folds} patients, and there are {len(names)}."
    elif fewest < folds:
        shortage = f"Only {fewest} patients have segments labelled {rarest!r}, too few for {folds} folds."
    if shortage and len(names) <= _MAX_LEFT_OUT:
        scheme, parts, rest = "leave-one-patient-out", np.arange(len(names)), None
        warnings = [
            f"{shortage} Each patient is left out in turn, networks train for a fixed number of epochs, "
            "and no threshold is fitted. Expect the figures to change with more patients."
        ]
    else:
        scheme, parts, rest = "by-patient", _deal(counts, folds, rng), rng
        warnings = [f"{shortage} Some folds test none."] if shortage else []
    count = int(parts.max()) + 1
    *tested, final = (_fold(index, count, names, counts, parts == index, rest) for index in range(count + 1))
    if scheme == "by-patient" and not all(fold.validation_patients for fold in tested):
        warnings.append(
            "Some folds can spare no patient for validation. There, networks train for a fixed number of epochs, "
            "and no threshold is fitted."
        )
    return Plan(scheme, tuple(tested), final, tuple(warnings))


def hold_out(dataset: Dataset, test_patients: Iterable[object], *, seed: int = 0) -> Fold:
    """One fold that tests these patients and trains on the rest."""
    names, counts = _counts(dataset)
    tested = np.isin(names, dataset.patients[rows_of_known(dataset, test_patients)])
    for name, left in zip(dataset.classes, counts[~tested].sum(axis=0), strict=True):
        if not left:
            raise LearningError(f"Without the patients held out, no segment labelled {name!r} is left to train on.")
    return _fold(0, 1, names, counts, tested, np.random.default_rng(checked_seed(seed)))


def checked_seed(seed: int) -> int:
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= seed < 2**32:
        raise LearningError(f"seed must be a whole number from 0 to {2**32 - 1}, not {seed!r:.40}.")
    return int(seed)


def rows_of(dataset: Dataset, patients: Iterable[str]) -> Array:
    wanted = set(patients)
    return np.flatnonzero([patient in wanted for patient in dataset.patients])


def rows_of_known(dataset: Dataset, patients: Iterable[object]) -> Array:
    wanted = {str(patient) for patient in patients}
    if not wanted:
        raise LearningError("There is no patient to test on.")
    if unknown := wanted - set(dataset.patients):
        raise LearningError(f"{len(unknown)} of the patients to test on are not in the dataset.")
    return rows_of(dataset, wanted)


def _counts(dataset: Dataset) -> tuple[Array, Array]:
    """The patients, and their segments by class."""
    names, owners = np.unique(dataset.patients.astype(str), return_inverse=True)
    counts = np.zeros((len(names), len(dataset.classes)), np.int64)
    np.add.at(counts, (owners, dataset.labels), 1)
    return names, counts


def _deal(counts: Array, parts: int, rng: np.random.Generator) -> Array:
    """A part for each patient. Each class is spread over as many parts as it can be, and then evenly.

    scikit-learn's StratifiedGroupKFold evens out segments alone, and can put all who have a rare class in one part.
    """
    shares, has = counts / np.maximum(counts.sum(axis=0), 1), counts > 0
    rarity = np.where(has, has.sum(axis=0), len(counts)).min(axis=1)
    deals = []
    for _ in range(_DEALS if len(counts) < 200 else 1):
        loads, dealt = np.zeros((parts, counts.shape[1])), np.empty(len(counts), np.int64)
        for patient in np.lexsort((rng.random(len(counts)), rarity)):
            news = (loads == 0) @ (has[patient] / np.maximum(has.sum(axis=0), 1))
            dealt[patient] = np.lexsort((loads.sum(axis=1), loads @ shares[patient], -news, loads.any(axis=1)))[0]
            loads[dealt[patient]] += shares[patient]
        deals.append(((int(((loads > 0).sum(axis=0) < 2).sum()), int((loads == 0).sum()), (loads**2).sum()), dealt))
    return min(deals, key=lambda deal: deal[0])[1]


def _fold(index: int, count: int, names: Array, counts: Array, tested: Array, rng: np.random.Generator | None) -> Fold:
    """Without `rng`, nobody validates."""
    trained = np.flatnonzero(~tested)
    validating = np.empty(0, np.intp)
    if rng is not None and len(trained) >= _MIN_PATIENTS_TO_VALIDATE:
        parts = _deal(counts[trained], min(_VALIDATION_PARTS, len(trained)), rng)
        for part in rng.permutation(parts.max() + 1):
            inside, outside = counts[trained[parts == part]].sum(axis=0), counts[trained[parts != part]].sum(axis=0)
            # Validation needs two classes to judge by, and must leave the greater part of each to learn from.
            if (inside > 0).sum() >= 2 and (outside >= np.maximum(inside, 1)).all():
                validating = trained[parts == part]
                break
    train, validation, test = (tuple(names[group].tolist()) for group in (trained, validating, tested))
    return Fold(index, count, train, validation, test)


def _random_folds(dataset: Dataset, count: int, seed: int) -> tuple[Fold, ...]:
    for name, total in zip(dataset.classes, np.bincount(dataset.labels), strict=True):
        if total < count:
            raise LearningError(f"{count} random folds need {count} segments labelled {name!r}, not {total}.")
    folds = []
    for index in range(count):
        fit, validation, test = (set(dataset.patients[r]) for r in _random_rows(dataset.labels, index, count, seed))
        train, validating, tested = (tuple(sorted(group)) for group in (fit | validation, validation, test))
        folds.append(Fold(index, count, train, validating, tested, leaky=True, seed=seed))
    return tuple(folds)


def _random_rows(labels: Array, index: int, count: int, seed: int) -> tuple[Array, Array, Array]:
    shuffled = np.lexsort((np.random.default_rng(seed).random(len(labels)), labels))
    tested = np.arange(len(labels)) % count == index
    rest = shuffled[~tested]
    place_in_class = np.arange(len(rest)) - np.searchsorted(labels[rest], labels[rest])
    validating = place_in_class % _VALIDATION_PARTS == _VALIDATION_PARTS - 1
    if len(np.unique(labels[rest[validating]])) < 2:
        validating[:] = False
    return np.sort(rest[~validating]), np.sort(rest[validating]), np.sort(shuffled[tested])

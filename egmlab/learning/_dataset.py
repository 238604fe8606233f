"""The dataset file: labelled windows in HDF5, written a piece at a time and read a window at a time."""

import hashlib
import json
import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from egmlab.learning._window import KINDS, MAX_NAME, Array, LearningError, Window, is_name

FORMAT = "egmlab-dataset"
VERSION = 1
MAX_CLASSES = 100

_CHUNK = 1 << 15
_PENDING_VALUES = 1 << 21
_MAX_FEATURES = 1000
_ABSENT = -math.inf  # in the features' table. NaN there means measured, and undefined.


class DatasetWriter:
    """Use it in a `with` block. The file appears at `path` only when the block has ended without an error.

    `classes` fixes their order, which otherwise is alphabetical; one that no segment has is left out. Of two classes,
    `positive` is the one whose figures lead, by default the rarer.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        kind: str,
        *,
        classes: Sequence[str] | None = None,
        positive: str | None = None,
    ) -> None:
        if kind not in KINDS:
            raise LearningError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}.")
        if classes is not None and positive is not None and positive not in classes:
            raise LearningError(f"The positive class, {positive!r}, is not among the classes.")
        self._path, self._kind, self._positive = Path(path), str(kind), positive
        self._classes = None if classes is None else list(dict.fromkeys(classes))
        self._partial = self._path.with_name(f"{self._path.name}.{os.getpid()}.partial")
        self._file = h5py.File(self._partial, "w")
        self._samples = self._file.create_dataset("samples", (0,), "<f4", maxshape=(None,), chunks=(_CHUNK,))
        self._pending: list[Array] = []
        self._pending_values = 0
        self._facts: dict[str, tuple[Any, ...]] = {}
        self._features: dict[tuple[str, ...], list[tuple[int, Array]]] = {}
        self._digest = hashlib.sha256()

    def add(self, window: Window, *, id: object, patient: object, label: str, simulated: bool = False) -> None:
        """Append a segment. `id` and `patient` are kept as text: give pseudonyms or UUIDs."""
        key = str(id)
        if patient is None or not str(patient):
            raise LearningError("Every segment needs a patient, since folds are made by patient.")
        if not is_name(label):
            raise LearningError(f"A label must be one line of text, of at most {MAX_NAME} characters: {label!r:.40}.")
        if self._classes is not None and label not in self._classes:
            raise LearningError(f"The label {label!r} is not the name of a class.")
        if key in self._facts:
            raise LearningError(f"Segment {key} is in the dataset already.")
        slots = " ".join(map(str, window.slots))
        facts = (str(patient), label, bool(simulated), window.fs, *window.signals.shape, window.layout or "", slots)
        names = tuple(sorted(window.features))
        self._features.setdefault(names, []).append((len(self._facts), np.array([window.features[n] for n in names])))
        self._facts[key] = facts
        _digest_segment(self._digest, key, str(patient), label, bool(simulated), window)
        self._pending.append(window.signals.flatten())
        self._pending_values += window.signals.size
        if self._pending_values >= _PENDING_VALUES:
            self._flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        try:
            if error_type is None:
                self._finish()
                self._file.close()
                self._partial.replace(self._path)
        finally:
            self._file.close()
            self._partial.unlink(missing_ok=True)

    def _flush(self) -> None:
        if self._pending:
            start = len(self._samples)
            self._samples.resize((start + self._pending_values,))
            self._samples[start:] = np.concatenate(self._pending)
            self._pending, self._pending_values = [], 0

    def _finish(self) -> None:
        if not self._facts:
            raise LearningError("There is no labelled segment to make a dataset of.")
        self._flush()
        patients, labels, simulated, rates, rows, lengths, layouts, slots = zip(*self._facts.values(), strict=True)
        counts = Counter(labels)
        classes = [name for name in self._classes or sorted(counts) if name in counts]
        if len(classes) > MAX_CLASSES:
            raise LearningError(f"The segments have {len(classes):,} classes; the limit is {MAX_CLASSES}.")
        positive = None
        if len(classes) == 2:
            positive = self._positive if self._positive in classes else min(classes[::-1], key=counts.__getitem__)
        for name, texts in {"id": self._facts, "patient": patients, "layout": layouts, "slots": slots}.items():
            self._file[name] = np.array([str(text) for text in texts], dtype=h5py.string_dtype())
        self._file["label"] = np.array([classes.index(label) for label in labels], np.int16)
        for name, numbers in {"simulated": simulated, "fs": rates, "channels": rows, "length": lengths}.items():
            self._file[name] = np.array(numbers)
        about = {"kind": self._kind, "classes": classes, "positive": positive, "features": self._write_features()}
        self._file.attrs.update(
            format=FORMAT, version=VERSION, about=json.dumps(about), fingerprint=_fingerprint(self._digest, about)
        )

    def _write_features(self) -> list[str]:
        names = sorted({name for group in self._features for name in group})
        if len(names) > _MAX_FEATURES:
            raise LearningError(f"The segments have {len(names):,} features; the limit is {_MAX_FEATURES:,}.")
        table = np.full((len(self._facts), len(names)), _ABSENT)
        for group, members in self._features.items():
            if group:
                rows, values = zip(*members, strict=True)
                table[np.ix_(rows, [names.index(name) for name in group])] = values
        self._file["features"] = table
        return names


class Dataset:
    """An open dataset file. The samples stay on disk; these arrays, with an entry for each row, are in memory:

    `ids` and `patients` (text), and `labels` (indices into `classes`).
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        try:
            self._file = h5py.File(path, "r", locking=False)
        except OSError as error:
            raise LearningError("The dataset file is missing, damaged, or no dataset.") from error
        try:
            self._read_index()
        except (OSError, KeyError, ValueError) as error:
            self._file.close()
            if isinstance(error, LearningError):
                raise
            raise LearningError("The dataset file is damaged.") from error

    def _read_index(self) -> None:
        file = self._file
        if file.attrs.get("format") != FORMAT:
            raise LearningError("This file is not an EGMlab dataset.")
        if file.attrs["version"] > VERSION:
            raise LearningError(f"The dataset has format {file.attrs['version']}, which needs a later EGMlab.")
        self._about = json.loads(file.attrs["about"])
        self.fingerprint: str = file.attrs["fingerprint"]
        self.kind: str = self._about["kind"]
        self.classes: tuple[str, ...] = tuple(self._about["classes"])
        self.positive: str | None = self._about["positive"]
        self.ids, self.patients, self._layouts, self._slots = (
            file[name].asstr()[:] for name in ("id", "patient", "layout", "slots")
        )
        self.labels: Array = file["label"][:].astype(np.int64)
        self._simulated, self._rates, self._channels, self._lengths, self._features = (
            file[name][:] for name in ("simulated", "fs", "channels", "length", "features")
        )
        self.simulated = bool(self._simulated.any())
        self._starts = np.concatenate([[0], np.cumsum(self._channels * self._lengths)])
        self._samples = file["samples"]

    def __len__(self) -> int:
        return len(self.labels)

    def window(self, row: int) -> Window:
        """The samples and facts of one row."""
        row = range(len(self))[row]
        values = zip(self._about["features"], self._features[row].tolist(), strict=True)
        return Window(
            self._samples[self._starts[row] : self._starts[row + 1]].reshape(self._channels[row], -1),
            float(self._rates[row]),
            layout=self._layouts[row],
            slots=[int(slot) for slot in self._slots[row].split()],
            features={name: value for name, value in values if value != _ABSENT},
        )

    def feature(self, name: str) -> Array:
        """One feature of every row, NaN where it is not known."""
        if name not in self._about["features"]:
            return np.full(len(self), np.nan)
        column = self._features[:, self._about["features"].index(name)]
        return np.where(column == _ABSENT, np.nan, column)

    def describe(self) -> dict[str, Any]:
        """The dataset's facts, as JSON. It names no patient."""
        members = {name: self.labels == index for index, name in enumerate(self.classes)}
        return {
            **self._about,
            "fingerprint": self.fingerprint,
            "simulated": self.simulated,
            "segments": len(self),
            "patients": len(set(self.patients)),
            "segments_by_class": {name: int(member.sum()) for name, member in members.items()},
            "patients_by_class": {name: len(set(self.patients[member])) for name, member in members.items()},
        }

    def verify(self) -> None:
        """Read the whole file, and raise unless it still has its fingerprint."""
        digest = hashlib.sha256()
        for row in range(len(self)):
            facts = self.ids[row], self.patients[row], self.classes[self.labels[row]], bool(self._simulated[row])
            _digest_segment(digest, *facts, self.window(row))
        if _fingerprint(digest, self._about) != self.fingerprint:
            raise LearningError("The dataset file has changed since it was frozen.")

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _shapes(self, rows: Array | None = None) -> Iterator[tuple[Window, int]]:
        """A window of each form among the rows, and how many have that form."""
        rows = np.arange(len(self)) if rows is None else rows
        columns = (self._rates, self._lengths, self._layouts, self._slots)
        forms = list(zip(*(column[rows].tolist() for column in columns), strict=True))
        examples = dict(zip(forms, rows.tolist(), strict=True))
        for form, count in Counter(forms).items():
            yield self.window(examples[form]), count


def _digest_segment(digest: Any, key: str, patient: str, label: str, simulated: bool, window: Window) -> None:
    facts = [key, patient, label, simulated, window.fs, window.signals.shape, window.layout, window.slots]
    digest.update(json.dumps([*facts, window.features], sort_keys=True).encode())
    digest.update(window.signals.astype("<f4", copy=False).tobytes())


def _fingerprint(digest: Any, about: dict[str, Any]) -> str:
    return hashlib.sha256(digest.digest() + json.dumps(about, sort_keys=True).encode()).hexdigest()

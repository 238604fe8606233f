"""A trained model."""

import copy
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

import egmlab
from egmlab import beats, dispersion, markers
from egmlab.learning import _catalog, _model_file
from egmlab.learning._recipe import Context, Method, Network, Recipe, Settings
from egmlab.learning._window import Array, Arrays, LearningError, Window

if TYPE_CHECKING:
    from egmlab.learning._dataset import Dataset

_BATCH = 32
_FITTED = "input.fitted"


@dataclass(frozen=True, eq=False)
class Prediction:
    probabilities: Array  # windows x the model's classes
    labels: list[str]  # by the model's threshold, if it has one, and else the likeliest class


class Model:
    """Made by `train_fold` or `load_model`. With two classes, `positive` is answered from `threshold` upwards."""

    def __init__(
        self, recipe: Recipe, settings: Settings, classes: Sequence[str], positive: str | None, training: dict[str, Any]
    ) -> None:
        self.recipe, self.settings, self.classes, self.positive = recipe, dict(settings), tuple(classes), positive
        self.threshold: float | None = None if positive is None else 0.5
        self._training = training
        self._shape: tuple[int, ...] = ()
        self._fitted: Array = np.empty(0, np.float32)
        self._arrays: Arrays = {}
        self._network: Any = None
        self._device = "cpu"

    @classmethod
    def _untrained(cls, recipe: Recipe, settings: Settings, dataset: "Dataset", rows: Array, seed: int) -> Self:
        training = {
            "dataset_fingerprint": dataset.fingerprint,
            "simulated": dataset.simulated,
            "segments": len(rows),
            "patients": len(set(dataset.patients[rows])),
            "seed": int(seed),
            "egmlab_version": egmlab.__version__,
            "markers_version": markers.VERSION,
            "dispersion_version": dispersion.VERSION,
            "beat_model": beats.model_card()["id"],
            "best_epoch": 0,
        }
        return cls(recipe, settings, dataset.classes, dataset.positive, training)

    @property
    def holds_training_signals(self) -> bool:
        """Whether whoever gets the file can read training patients' signals from it."""
        return self.recipe.holds_training_signals

    @property
    def parameters(self) -> int:
        """A network's trainable weights; for another learner, the real numbers that it stores."""
        if self._network is None:
            return sum(array.size for array in self._arrays.values() if array.dtype.kind == "f")
        from egmlab.learning import _runtime

        return _runtime.count_parameters(self._network)

    def describe(self) -> dict[str, Any]:
        """The facts for a model card, as JSON. It names no patient."""
        warnings = []
        if self.holds_training_signals:
            warnings.append("This model holds signals of its training patients. Share it only as you would share them.")
        if self._training["simulated"]:
            warnings.append("This model was trained on simulated data.")
        measured = self._training["markers_version"], self._training["dispersion_version"]
        of_beats = self.recipe.kind == "beat"
        if not self.recipe.paper and not of_beats and measured != (markers.VERSION, dispersion.VERSION):
            warnings.append("Markers are measured in another way than when this model was trained. Validate it again.")
        if not self.recipe.paper and of_beats and self._training["beat_model"] != beats.model_card()["id"]:
            warnings.append("Beats are measured in another way than when this model was trained. Validate it again.")
        return copy.deepcopy(self._header()) | {
            "kind": self.recipe.kind,
            "summary": self.recipe.summary,
            "paper": self.recipe.paper,
            "is_network": self.recipe.is_network,
            "parameters": self.parameters,
            "holds_training_signals": self.holds_training_signals,
            "warnings": warnings,
        }

    def predict(self, windows: Iterable[Window]) -> Prediction:
        """Classify raw windows. One that the recipe cannot take refuses the whole call: see `Recipe.unfit`."""
        windows = self._checked(windows)
        parts = [np.empty((0, len(self.classes)))]
        for start in range(0, len(windows), _BATCH):
            batch = windows[start : start + _BATCH]
            parts.append(self._probabilities([self.recipe._prepare(window, self.settings) for window in batch]))
        probabilities = np.concatenate(parts)
        return Prediction(probabilities, [self.classes[index] for index in self._decide(probabilities)])

    def inputs(self, windows: Iterable[Window]) -> Array:
        """What the learner itself is given for these windows, and so what its ONNX export takes."""
        prepared = [self.recipe._prepare(window, self.settings) for window in self._checked(windows)]
        return self._present(prepared) if prepared else np.empty((0, *self._shape), np.float32)

    def to(self, device: str | None) -> Self:
        """Move a network to a torch device; None is the best one there is. Other learners stay on the CPU."""
        if self._network is not None:
            from egmlab.learning import _runtime

            self._device = str(_runtime.choose_device(device))
            self._network.to(self._device)
        return self

    def save(self, path: str | os.PathLike[str]) -> None:
        arrays = self._arrays
        if self._network is not None:
            from egmlab.learning import _runtime

            arrays = _runtime.to_arrays(self._network)
        _model_file.write(Path(path), self._header(), arrays | {_FITTED: self._fitted})

    def export_onnx(self, path: str | os.PathLike[str]) -> None:
        """Write a network as ONNX, from `inputs` to `probabilities`, with `describe()` in its metadata."""
        if self._network is None:
            raise LearningError(f"Only networks are exported as ONNX, and {self.recipe.name} is none.")
        from egmlab.learning import _onnx

        _onnx.export(self._network, self._shape, self.describe(), Path(path))

    def _header(self) -> dict[str, Any]:
        return {
            "recipe": self.recipe.name,
            "settings": self.settings,
            "classes": list(self.classes),
            "positive": self.positive,
            "threshold": self.threshold,
            "input_shape": list(self._shape),
            "training": self._training,
        }

    def _checked(self, windows: Iterable[Window]) -> list[Window]:
        listed: list[Window] = [windows] if isinstance(windows, Window) else list(windows)
        for number, window in enumerate(listed, 1):
            if not isinstance(window, Window):
                raise LearningError("Give each window as Window(signals, fs).")
            if reason := self.recipe.unfit(window):
                raise LearningError(f"Window {number}: {reason}")
        return listed

    def _present(self, prepared: Sequence[Array]) -> Array:
        inputs = self.recipe._present(prepared, Context(self.settings, self._fitted))
        if inputs.shape[1:] != self._shape:
            raise LearningError(f"The model takes inputs of shape {self._shape}, not {inputs.shape[1:]}.")
        return inputs

    def _probabilities(self, prepared: Sequence[Array]) -> Array:
        inputs, learner = self._present(prepared), self.recipe._learner
        if isinstance(learner, Method):
            found = learner.predict(self._arrays, inputs)
        else:
            from egmlab.learning import _runtime

            found = _runtime.probabilities(self._network, inputs, self._device)
        if found.shape != (len(inputs), len(self.classes)) or not np.isfinite(found).all():
            raise LearningError("The model gave no probabilities: it is damaged, or its training diverged.")
        return found

    def _decide(self, probabilities: Array) -> Array:
        if self.positive is None or self.threshold is None:
            return probabilities.argmax(axis=1)
        positive = self.classes.index(self.positive)
        return np.where(probabilities[:, positive] >= self.threshold, positive, 1 - positive)


def load_model(path: str | os.PathLike[str]) -> Model:
    """Open a model file, on the CPU and warm. It holds numbers and JSON, and names a recipe: nothing in it can run."""
    header, arrays = _model_file.read(Path(path))
    recipe = _catalog.recipe(header["recipe"])
    model = Model(recipe, recipe.resolve(header["settings"]), header["classes"], header["positive"], header["training"])
    model.threshold, model._shape = header["threshold"], tuple(header["input_shape"])
    learner = recipe._learner
    try:
        model._fitted = arrays.pop(_FITTED)
        # An empty table can claim any other size, at no cost to the file.
        if model._fitted.ndim != 1 or not all(array.size for array in arrays.values()):
            raise ValueError("A table has the wrong form.")
        if isinstance(learner, Network):
            from egmlab.learning import _runtime

            size = model._shape, len(model.classes), model.settings
            model._network = _runtime.from_arrays(lambda: learner.build(*size), arrays)
        else:
            model._arrays = arrays
        with np.errstate(all="ignore"):
            model.predict([recipe._trial_window()])
    except LearningError:
        raise
    except (ArithmeticError, LookupError, RuntimeError, TypeError, ValueError) as error:
        raise LearningError("The model file's weights are not those of its recipe.") from error
    return model

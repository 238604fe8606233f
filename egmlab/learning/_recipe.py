"""What a recipe declares.

    Window ─ prepare ─► array ─ augment, in training ─► present ─► batch ─► Network or Method ─► probabilities

`prepare` sees one window and nothing else, so its result can be kept. `present` stacks prepared arrays into a batch,
and does what is too bulky to keep, is random, or depends on the training part.
"""

import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from egmlab.learning._window import Array, Arrays, LearningError, Window
from egmlab.recording import Layout

if TYPE_CHECKING:
    from torch import nn

    from egmlab.learning._dataset import Dataset

Settings = Mapping[str, Any]

_PLACES = {Layout.PENTARAY: 10, Layout.OCTARAY: 40, Layout.GRID: 12}


def late(target: str, **fixed: Any) -> Callable[..., Any]:
    """The function "module.name" of this package, imported when first called, so that declarations stay cheap."""
    module, name = target.rsplit(".", 1)
    return lambda *given: getattr(importlib.import_module(f"{__package__}.{module}"), name)(*given, **fixed)


@dataclass(frozen=True)
class Setting:
    """One thing that a user may change. Its type is that of its default."""

    name: str
    default: bool | int | float | str
    help: str
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()

    def _accept(self, value: object) -> Any:
        if self.choices:
            if isinstance(value, str) and value in self.choices:
                return value
            wanted = f"one of {', '.join(self.choices)}"
        elif isinstance(self.default, bool):
            if isinstance(value, bool):
                return value
            wanted = "true or false"
        else:
            whole = isinstance(self.default, int)
            number: Any = value
            typed = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
            if typed and self.low <= number <= self.high:
                return int(number) if whole else float(number)
            wanted = f"a {'whole ' * whole}number from {self.low:g} to {self.high:g}"
        raise LearningError(f"The setting {self.name} must be {wanted}, not {value!r:.40}.")


@dataclass(frozen=True)
class Needs:
    """The windows that a recipe can take."""

    min_rows: int = 1
    max_places: int = 256
    min_seconds: float = 1.0
    max_seconds: float = 60.0
    min_fs: float = 200.0
    refused_layouts: tuple[Layout, ...] = ()


@dataclass(frozen=True)
class Context:
    """What `present` may use."""

    settings: Settings
    fitted: Array  # by `fit_input`, on the training part
    rng: np.random.Generator | None = None  # only in training


@dataclass(frozen=True)
class Network:
    build: Callable[[tuple[int, ...], int, Settings], "nn.Module"]  # from one input's shape and the count of classes
    monitor: str = "auc"  # what picks the epoch: "auc", "accuracy" or "loss", on the validation patients
    fresh_draws: bool = False  # whether each epoch balances the classes anew
    pretrain: Callable[..., None] | None = None  # (network, local file or None) loads its first weights


@dataclass(frozen=True)
class Method:
    """A learner whose whole state is plain arrays, so that its file outlives the library that fitted it."""

    fit: Callable[[Array, Array, Sequence[str], Settings, int], Arrays]  # inputs, labels, classes, settings, seed
    predict: Callable[[Arrays, Array], Array]  # probabilities; it must be safe with a stranger's arrays
    holds_training_signals: bool = False


def stack(arrays: Sequence[Array], context: Context) -> Array:
    return np.stack(arrays)


@dataclass(frozen=True, eq=False)
class Recipe:
    """A way to learn. `name`, `kind`, `summary`, `paper`, `settings` and the methods are public; the rest is not."""

    name: str
    kind: str
    summary: str
    paper: str  # empty for EGMlab's own
    settings: tuple[Setting, ...]
    _needs: Needs
    _prepare: Callable[[Window, Settings], Array]
    _learner: Network | Method
    _present: Callable[[Sequence[Array], Context], Array] = stack
    _fit_input: Callable[[Sequence[Array]], Array] | None = None
    # In place of the `augmentation` setting, and in memory, as SMOTE needs:
    # (prepared arrays, labels, a function from a feature's name to its values, settings, rng) -> arrays, labels
    _resample: Callable[..., tuple[Array, Array]] | None = None

    @property
    def is_network(self) -> bool:
        return isinstance(self._learner, Network)

    @property
    def holds_training_signals(self) -> bool:
        """Whether signals of the training patients can be read back from its models."""
        return isinstance(self._learner, Method) and self._learner.holds_training_signals

    def describe(self) -> dict[str, Any]:
        """The recipe, as JSON."""
        names = ("name", "kind", "summary", "paper", "is_network", "holds_training_signals")
        settings = [
            asdict(each) | {"type": type(each.default).__name__, "choices": list(each.choices)}
            for each in self.settings
        ]
        return {name: getattr(self, name) for name in names} | {"settings": settings}

    def resolve(self, settings: Settings | None = None) -> dict[str, Any]:
        """Every setting's value: the given ones checked, the rest at their defaults."""
        given = {} if settings is None else settings
        if not isinstance(given, Mapping):
            raise LearningError("The settings must map names to values.")
        known = {each.name: each for each in self.settings}
        for name in given:
            if name not in known:
                raise LearningError(f"{self.name} has no setting {name!r:.40}. It has {', '.join(known)}.")
        return {name: each._accept(given.get(name, each.default)) for name, each in known.items()}

    def unfit(self, window: Window) -> str:
        """Why this recipe cannot take the window, as a sentence; empty if it can."""
        needs, rows, places = self._needs, len(window.signals), max(window.slots) + 1
        if self.kind == "electrogram" and rows != 1:
            return f"{self.name} takes one channel, not {rows}."
        if rows < needs.min_rows:
            return f"{self.name} needs at least {needs.min_rows} channels, not {rows}."
        if self.kind == "site" and window.layout in _PLACES and places > _PLACES[window.layout]:
            return f"The {window.layout} layout has {_PLACES[window.layout]} bipoles, not {places}."
        if window.layout in needs.refused_layouts:
            return f"{self.name} takes bipoles in one ring or line, which the {window.layout} layout is not."
        if self.kind != "electrogram" and places > needs.max_places:
            return f"{self.name} takes at most {needs.max_places} channels, not {places}."
        if window.fs < needs.min_fs:
            return f"{self.name} needs a sampling rate of at least {needs.min_fs:g} Hz, not {window.fs:g}."
        if not needs.min_seconds <= window.seconds <= needs.max_seconds:
            return f"{self.name} takes from {needs.min_seconds:g} to {needs.max_seconds:g} s, not {window.seconds:.3g}."
        return ""

    def check(self, dataset: "Dataset", settings: Settings | None = None) -> dict[str, Any]:
        """Raise unless the recipe can take every segment of the dataset. Returns the resolved settings."""
        resolved = self.resolve(settings)
        self._check_rows(dataset, None)
        return resolved

    def _check_rows(self, dataset: "Dataset", rows: Array | None) -> None:
        if dataset.kind != self.kind:
            raise LearningError(f"{self.name} classifies {self.kind}s, but the dataset holds {dataset.kind}s.")
        refused = [(reason, count) for window, count in dataset._shapes(rows) if (reason := self.unfit(window))]
        if refused:
            total = sum(count for _, count in refused)
            raise LearningError(f"{total:,} of the dataset's {len(dataset):,} segments do not fit. {refused[0][0]}")

    def _trial_window(self) -> Window:
        """Any window that the recipe takes, with which a loaded model is proved and warmed."""
        needs, fs = self._needs, max(self._needs.min_fs, 1000.0)
        time_s = np.arange(round(min(max(2.5, needs.min_seconds), needs.max_seconds) * fs)) / fs
        bursts = np.sin(2 * np.pi * 90 * time_s) * np.sin(np.pi * 5 * time_s) ** 40
        return Window([np.roll(bursts, 10 * row) for row in range(needs.min_rows)], fs)

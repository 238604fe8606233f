"""The recipes: their speed, and their figures on a simulated cohort and on real signals.

    python -m benchmarks learning                     speed
    python -m benchmarks.learning simulated FOLDER    the comparison table
    python -m benchmarks.learning iafdb FOLDER        fibrillation against flutter

The last two are long. They keep each fold's scores in FOLDER, and go on from there when started again.
"""

import hashlib
import json
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from threadpoolctl import threadpool_limits

import egmlab
from benchmarks import cpu_seconds, data_folder
from egmlab import learning, markers, simulation
from egmlab.learning import Dataset, DatasetWriter, Fold, Scores, Window
from egmlab.learning._loop import Stepper
from egmlab.learning._networks import lenet

Rows = Iterable[tuple[Window, str, str]]
Settings = dict[str, Any]

# Fixed before any recipe was run on them. Never tune on the test cohort.
TUNING_COHORT = {"seed": 1, "patients": 12, "sites": 80}
TEST_COHORT = {"seed": 7919, "patients": 24, "sites": 80}
FOLDS = 3
OURS, PAPERS_CHOICE = "site-ring", "matrix-lenet-4x3"
NOT_RUN = ("image3d-vgg16", "image3d-resnet18")

# What one core can afford. Every other network stops early, as by default.
_SMALL_IMAGE = {"height": 100, "width": 128}
LIMITS: dict[str, Settings] = {
    "matrix-lenet-4x3": {"epochs": 3},
    "vavp-cnn": {"epochs": 3},
    "vavp-cnn1d": {"epochs": 6},
    "image-mlr": _SMALL_IMAGE | {"epochs": 6},
    "image-lenet-3x3": _SMALL_IMAGE | {"epochs": 1},
    "matrix-lenet-4x300": {"epochs": 1},
    "matrix-lenet-4x200": {"epochs": 1},
}

FLUTTER_PATIENTS = ("iaf5", "iaf7")  # diagnosed "Atrial Flutter" and "Atrial Fib/Flutter"
IAFDB_WINDOWS = 5  # of each record
IAFDB_RUNS: dict[str, Settings] = {
    "egm-boosted-trees": {},
    # Chosen by the training loss alone.
    "egm-cnn-lstm": {"width": 4, "stages": 6, "epochs": 12, "fixed_epochs": 12, "batch_size": 16},
}


def frozen(path: Path, kind: str, rows: Rows, classes: tuple[str, str], *, simulated: bool) -> Dataset:
    if not path.exists():
        with DatasetWriter(path, kind, classes=classes, positive=classes[1]) as writer:
            for number, (window, patient, label) in enumerate(rows):
                writer.add(window, id=number, patient=patient, label=label, simulated=simulated)
    return Dataset(path)


def cohort(folder: Path, seed: int, patients: int, sites: int) -> Dataset:
    classes = ("other", "dispersed")
    rows = (
        (Window(site.bipoles, simulation.FS), f"sim-{number:03}", classes[int(site.dispersed)])
        for number in range(1, patients + 1)
        for site in simulation.simulate_sites(number=number, sites=sites, seed=seed)
    )
    return frozen(folder / f"cohort-{seed}-{patients}-{sites}.h5", "site", rows, classes, simulated=True)


def scored(folder: Path, dataset: Dataset, name: str, fold: Fold, settings: Settings) -> Scores:
    run = json.dumps([dataset.fingerprint, fold.to_dict(), learning.recipe(name).resolve(settings)])
    path = folder / f"{name}-{hashlib.sha256(run.encode()).hexdigest()[:12]}.json"
    if not path.exists():
        checkpoint = path.with_suffix(".checkpoint")
        scores = learning.train_fold(dataset, name, fold, settings, device="cpu", checkpoint=checkpoint).scores
        checkpoint.write_text(json.dumps(scores.to_dict()))
        checkpoint.replace(path)
    return Scores.from_dict(json.loads(path.read_text()))


def candidates(name: str) -> list[Settings]:
    """Three values of one setting for every recipe, the default first."""
    defaults = learning.recipe(name).resolve()
    for setting, factor in (("learning_rate", 3), ("c", 10)):
        if setting in defaults:
            return [{setting: defaults[setting] * scale} for scale in (1, 1 / factor, factor)]
    return [{"augmentation": method} for method in ("oversample", "undersample", "time-shift")]


def tuned(folder: Path, dataset: Dataset, name: str) -> Settings:
    """The candidate with the best AUC on a third of the tuning cohort's patients."""
    fold, limits = learning.plan_folds(dataset, folds=3).folds[0], LIMITS.get(name, {})
    shorter = limits | {"epochs": -(-limits["epochs"] // 3)} if limits else {}

    def auc(candidate: Settings) -> float:
        scores = scored(folder, dataset, name, fold, shorter | candidate)
        return learning.evaluate(dataset, [scores], draws=100)["metrics"]["auc"]

    best = max(candidates(name), key=auc)
    print(f"{name}: {best}, with AUC {auc(best):.3f} on the tuning cohort", flush=True)
    return limits | best


def simulated(folder: Path) -> None:
    names = [each.name for each in learning.recipes("site") if each.name not in (*NOT_RUN, *LIMITS)] + list(LIMITS)
    with cohort(folder, **TUNING_COHORT) as tuning, cohort(folder, **TEST_COHORT) as dataset:
        print(f"Simulated: {dataset.describe()}", flush=True)
        folds, runs = learning.plan_folds(dataset, folds=FOLDS).folds, {}
        for name in names:
            settings = tuned(folder, tuning, name)
            runs[name] = [scored(folder, dataset, name, fold, settings) for fold in folds]
        table = learning.compare(dataset, runs, reference=OURS)
        _print_table(table["rows"])
        best = next(row["name"] for row in table["rows"] if not row["baseline"] and learning.recipe(row["name"]).paper)
        for other in dict.fromkeys((best, PAPERS_CHOICE, "dispersion-detector")):
            for each in learning.compare(dataset, runs, reference=other)["differences"]:
                if each["name"] in (OURS, "site-boosted-trees"):
                    print(f"{each['name']} minus {other}: F1 {_figure(each, 'f1')}, AUC {_figure(each, 'auc')}")
        seconds = {row["name"]: row["train_seconds"] for row in table["rows"]}
        print(f"{OURS} trains in {seconds[OURS] / seconds[PAPERS_CHOICE]:.3f} of the time of {PAPERS_CHOICE}")


def iafdb_windows() -> Iterator[tuple[Window, str, str]]:
    """2.5 s of each usable bipole, at even steps through each record."""
    for procedure in egmlab.read(data_folder() / "iafdb.zip"):
        patient, recording = procedure.name[:4], procedure.recordings[0]
        bipoles = recording.signals[3:]
        for start in np.linspace(0, bipoles.shape[1] - 2500, IAFDB_WINDOWS + 2).astype(int)[1:-1]:
            signals = bipoles[:, start : start + 2500]
            signals = signals - np.nanmedian(signals, axis=1, keepdims=True)
            for signal in signals[markers.compute(signals, recording.fs)["quality"] == "ok"]:
                yield (
                    Window(signal, recording.fs),
                    patient,
                    "flutter" if patient in FLUTTER_PATIENTS else "fibrillation",
                )


def iafdb(folder: Path) -> None:
    classes = ("fibrillation", "flutter")
    with frozen(folder / "iafdb.h5", "electrogram", iafdb_windows(), classes, simulated=False) as dataset:
        print(dataset.describe(), flush=True)
        runs = {}
        for name, settings in IAFDB_RUNS.items():
            for leaky in (False, True):
                plan = learning.plan_folds(dataset, leaky=leaky)
                scores = [scored(folder, dataset, name, fold, settings) for fold in plan.folds]
                runs[f"{name}, {plan.scheme}"] = scores
                patients = learning.evaluate(dataset, scores)["patients"]
                right = ", ".join(f"{each['patient']} {each['metrics']['accuracy']:.2f}" for each in patients)
                print(f"{name}, {plan.scheme}, accuracy: {right}", flush=True)
        _print_table(learning.compare(dataset, runs)["rows"])


def _figure(row: dict[str, Any], name: str) -> str:
    interval = row["intervals"][name]
    return _number(row["metrics"][name]) + (f" ({interval[0]:.2f} to {interval[1]:.2f})" if interval else "")


def _number(value: float | None, digits: int = 2) -> str:
    return "–" if value is None else f"{value:,.{digits}f}"


def _print_table(rows: list[dict[str, Any]]) -> None:
    print("| Recipe | F1 | AUC | AP | Accuracy | TPR | TNR | PPV | NPV | Parameters | Training, s | Prediction, ms |")
    print("|---" * 12 + "|")
    for row in rows:
        plain = [
            _number(row["metrics"][name]) for name in ("average_precision", "accuracy", "tpr", "tnr", "ppv", "npv")
        ]
        cost = _number(row["parameters"], 0), _number(row["train_seconds"], 1), _number(row["predict_ms"], 1)
        print("|", " | ".join([f"`{row['name']}`", _figure(row, "f1"), _figure(row, "auc"), *plain, *cost]), "|")


def convolution() -> None:
    """Whole training steps of LeNet 4x300, by turns, with the same weights and batch."""
    quick, plain = (lenet((1, 12, 2500), 2, {}, kernel=(4, 300)) for _ in range(2))
    plain[0] = torch.nn.Conv2d(1, 32, (4, 300))
    plain.load_state_dict(quick.state_dict())
    inputs, labels = np.random.default_rng(0).standard_normal((32, 1, 12, 2500), np.float32), np.arange(32) % 2
    with torch.no_grad():
        first, second = (network[0](torch.from_numpy(inputs[:4])) for network in (quick, plain))
    print(f"FFT convolution differs from Conv2d by {(first - second).abs().max() / second.abs().max():.1e} of its peak")
    steppers = [Stepper(network, torch.device("cpu"), 1e-3) for network in (quick, plain)]
    rounds = np.array([[cpu_seconds(each.step, inputs, labels) for each in steppers] for _ in range(4)])[1:]
    quick_ms, plain_ms = np.median(rounds, axis=0) * 1000 / len(inputs)
    print(f"Training an example: {quick_ms:.1f} ms, and with Conv2d {plain_ms:.1f} ms: {plain_ms / quick_ms:.1f} times")


def live(folder: Path) -> None:
    """One raw window at a time, through a model that was saved and loaded."""
    with cohort(folder, seed=1, patients=2, sites=40) as dataset:
        fold = learning.plan_folds(dataset, leaky=True, folds=2).final
        signals = [dataset.window(row).signals for row in range(len(dataset))]
        for name in (PAPERS_CHOICE, OURS):
            learning.train_fold(dataset, name, fold, {"epochs": 1}, device="cpu").model.save(folder / name)
            model = learning.load_model(folder / name)
            ms = [1000 * cpu_seconds(lambda x, m=model: m.predict([Window(x, simulation.FS)]), x) for x in signals]
            print(f"Live, {name}: median {np.median(ms):.1f} ms, slowest {max(ms):.1f} ms, of 50 ms allowed")


def main() -> None:
    convolution()
    with tempfile.TemporaryDirectory() as folder:
        live(Path(folder))


if __name__ == "__main__":
    parts = {"simulated": simulated, "iafdb": iafdb}
    if len(sys.argv) != 3 or sys.argv[1] not in parts:
        raise SystemExit(__doc__)
    Path(sys.argv[2]).mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    with threadpool_limits(1):
        parts[sys.argv[1]](Path(sys.argv[2]))

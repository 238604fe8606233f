"""ArrhyNet by its paper's protocol, and on unseen patients. `python -m benchmarks.arrhynet [paper|patients] [EPOCHS]`

The paper's 20 epochs take about 20 minutes of one core for each of the two.
"""

import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import accuracy_score, f1_score

from benchmarks import data_folder
from egmlab import learning
from egmlab.beats._classes import CLASSES
from egmlab.beats._databases import DS1, DS2, PACED, SVDB, records
from egmlab.learning._arrhynet import QUOTAS

TEST_MIX = {"N": 1572, "S": 968, "V": 673, "F": 242, "Q": 1818}
SVDB_BEATS = 1500  # symbol S occurs twice in mitdb, so the paper's 1,250 must come from svdb
HALF_S = 0.7


def main(protocols: Iterable[str] = ("paper", "patients"), epochs: int = 20) -> None:
    for protocol in protocols:
        began, rng = time.process_time(), np.random.default_rng(0)
        chosen = _at_random(rng) if protocol == "paper" else _by_patient()
        # The recipe would draw its quota from all of them; drawing first saves filtering the rest.
        training = chosen[chosen["side"] == "train"].sample(frac=1, random_state=0)
        training = training[training.groupby("symbol").cumcount() < training["symbol"].map(QUOTAS)]
        with tempfile.TemporaryDirectory() as folder:
            _write(pd.concat([training, chosen[chosen["side"] == "test"]]), path := Path(folder) / "beats.h5")
            with learning.Dataset(path) as dataset:
                fold = learning.Fold(0, 1, ("train",), (), ("test",))
                settings = {"epochs": epochs, "fixed_epochs": epochs}
                _, scores = learning.train_fold(dataset, "beat-arrhynet", fold, settings, device="cpu")
                truth = dataset.labels[scores.rows]
        f1 = f1_score(truth, scores.predicted, average=None, labels=range(len(CLASSES)), zero_division=0)
        by_class = ", ".join(f"{name} {each:.3f}" for name, each in zip(CLASSES, f1, strict=True))
        print(f"{protocol}: {epochs} epochs, {len(truth):,} test beats, {time.process_time() - began:.0f} s")
        print(f"  accuracy {accuracy_score(truth, scores.predicted):.4f}, macro F1 {f1.mean():.3f}; F1 {by_class}")


def _beats(numbers: Iterable[int]) -> pd.DataFrame:
    """Of the records with lead MLII, and of svdb; without the beats at their very ends."""
    tables = []
    for record in records(data_folder(), numbers):
        if "MLII" in record.leads or record.number in SVDB:
            table = pd.DataFrame({"peak": record.peaks, "symbol": record.symbols, "label": record.labels})
            reach = 100 * record.fs / 360
            whole = table["peak"].between(reach, record.signals.shape[1] - reach)
            tables.append(table[whole].assign(record=record.number))
    return pd.concat(tables, ignore_index=True)


def _at_random(rng: np.random.Generator) -> pd.DataFrame:
    beats = _beats(DS1 + DS2 + PACED + SVDB)
    from_svdb = beats["record"].isin(SVDB)
    beats = pd.concat(
        [beats[~from_svdb], beats[from_svdb & (beats["symbol"] == "S")].sample(SVDB_BEATS, random_state=rng)]
    )
    beats = beats.sample(frac=1, random_state=rng)
    tested = beats.groupby("label").cumcount() < beats["label"].map(TEST_MIX)
    return beats.assign(side=np.where(tested, "test", "train"))


def _by_patient() -> pd.DataFrame:
    beats = _beats(DS1 + DS2)
    return beats.assign(side=np.where(beats["record"].isin(DS2), "test", "train"))


def _write(beats: pd.DataFrame, path: Path) -> None:
    """The side stands in for the patient, so that one fold can be named."""
    with learning.DatasetWriter(path, "beat", classes=list(CLASSES)) as writer:
        for record in records(data_folder(), beats["record"].unique()):
            half = round(HALF_S * record.fs)
            lead = record.signals[record.leads.index("MLII") if "MLII" in record.leads else 0]
            lead = np.pad(lead, half, constant_values=np.nan)
            own = beats[beats["record"] == record.number]
            for peak, symbol, label, side in own[["peak", "symbol", "label", "side"]].to_numpy():
                window = learning.Window(lead[peak : peak + 2 * half + 1], record.fs, features={"symbol": ord(symbol)})
                writer.add(window, id=f"{record.number}-{peak}", patient=side, label=label)


if __name__ == "__main__":
    main(sys.argv[1:2] or ("paper", "patients"), *map(int, sys.argv[2:3]))

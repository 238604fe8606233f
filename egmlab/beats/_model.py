"""The shipped model: two committees of small networks, run by NumPy from one safetensors file."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import safe_open
from safetensors.numpy import save_file

from egmlab.beats._leads import Array

FORMAT, FORMAT_VERSION = "egmlab-beat-model", 1
PATH = Path(__file__).with_name("model.safetensors")
HIDDEN = (128, 64)

Network = dict[str, Array]  # "mean", "sd", and "weights0", "bias0" and so on
_PASSES = ("first", "second")


@dataclass(frozen=True, eq=False)
class Model:
    first: list[Network]
    second: list[Network]
    card: dict[str, Any]


def standardized(table: Array, mean: Array, sd: Array) -> Array:
    """What is unknown counts as average."""
    return np.clip(np.nan_to_num((table - mean) / sd), -5, 5)


def probabilities(committee: list[Network], table: Array) -> Array:
    total = np.zeros((len(table), len(committee[0]["bias2"])))
    for network in committee:
        x = standardized(table, network["mean"], network["sd"])
        for layer in range(len(HIDDEN) + 1):
            x = (np.maximum(x, 0) if layer else x) @ network[f"weights{layer}"].T + network[f"bias{layer}"]
        odds = np.exp(x - x.max(axis=1, keepdims=True))
        total += odds / odds.sum(axis=1, keepdims=True)
    return total / len(committee)


def save(model: Model, path: Path) -> None:
    arrays = {
        f"{name}.{part}": np.stack([network[part] for network in committee]).astype(np.float32)
        for name, committee in zip(_PASSES, (model.first, model.second), strict=True)
        for part in committee[0]
    }
    save_file(arrays, path, {"format": FORMAT, "format_version": str(FORMAT_VERSION), "card": json.dumps(model.card)})


@cache
def load(path: Path = PATH) -> Model:
    with safe_open(path, "numpy") as file:
        about = file.metadata() or {}
        if about.get("format") != FORMAT or int(about["format_version"]) > FORMAT_VERSION:
            raise ValueError(f"{path.name} is not a beat model that this release of EGMlab can read.")
        arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    first, second = (
        [
            {key.split(".")[1]: array[member] for key, array in arrays.items() if key.startswith(name)}
            for member in range(len(arrays[f"{name}.mean"]))
        ]
        for name in _PASSES
    )
    return Model(first, second, json.loads(about["card"]))

"""The model file: safetensors, with the model's facts as JSON in its header. Reading trusts none of it."""

import hashlib
import json
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save_file

from egmlab.learning._window import Arrays, LearningError, is_name

FORMAT = "egmlab-model"
VERSION = 1
MAX_BYTES = 1100 << 20  # VGG16 at its largest settings takes 1,081 MB

_MAX_HEADER_BYTES = 1 << 20
_TYPES = ("F32", "F64", "I32", "I64")
_NO_MODEL = "This is not an EGMlab model file, or it is damaged."


def write(path: Path, header: dict[str, Any], arrays: Arrays) -> None:
    arrays = {name: np.require(array, requirements="C") for name, array in arrays.items()}
    text = json.dumps(header, allow_nan=False)
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        save_file(
            arrays, partial, {"format": FORMAT, "version": str(VERSION), "model": text, "sha256": _sum(text, arrays)}
        )
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read(path: Path) -> tuple[dict[str, Any], Arrays]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise LearningError(f"The model file is larger than {MAX_BYTES >> 20:,} MB, which no recipe's is.")
        with path.open("rb") as raw:
            if int.from_bytes(raw.read(8), "little") > _MAX_HEADER_BYTES:
                raise LearningError(_NO_MODEL)
        with safe_open(path, "np") as file:
            about, names = file.metadata() or {}, file.keys()
            if about.get("format") != FORMAT:
                raise LearningError(_NO_MODEL)
            if int(about["version"]) > VERSION:
                raise LearningError(f"The model file has format {about['version']:.9}, which needs a later EGMlab.")
            if any(file.get_slice(name).get_dtype() not in _TYPES for name in names):
                raise LearningError("The model file holds numbers of a type that no recipe uses.")
            arrays = {name: file.get_tensor(name) for name in names}
        if _sum(about["model"], arrays) != about["sha256"]:
            raise LearningError("The model file has changed since it was written.")
        header = json.loads(about["model"])
        header["training"] = {"beat_model": "unknown"} | header["training"]  # a file need not name one
    except LearningError:
        raise
    except (OSError, SafetensorError, KeyError, TypeError, ValueError, RecursionError) as error:
        raise LearningError(_NO_MODEL) from error
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise LearningError("The model file holds weights that are not numbers.")
    _check(header)
    return header, arrays


def _sum(text: str, arrays: Arrays) -> str:
    digest = hashlib.sha256(text.encode())
    for name in sorted(arrays):
        digest.update(f"{name} {arrays[name].dtype} {arrays[name].shape}".encode())
        digest.update(arrays[name].reshape(-1).data)
    return digest.hexdigest()


Rule = Callable[[Any], bool]


def _count(value: Any) -> bool:
    return type(value) is int and 0 <= value < 2**32


def _number(value: Any) -> bool:
    return _count(value) or (type(value) is float and math.isfinite(value))


def _optional(rule: Rule) -> Rule:
    return lambda value: value is None or rule(value)


def _list(rule: Rule, most: int) -> Rule:
    return lambda value: isinstance(value, list) and len(value) <= most and all(map(rule, value))


def _record(**rules: Rule) -> Rule:
    return lambda value: (
        isinstance(value, dict) and set(value) == set(rules) and all(rule(value[name]) for name, rule in rules.items())
    )


_EPOCH = _record(epoch=_count, loss=_number, validation_loss=_optional(_number), validation_score=_optional(_number))
_HEADER = _record(
    recipe=is_name,
    settings=lambda value: isinstance(value, dict),
    classes=_list(is_name, 100),
    positive=_optional(is_name),
    threshold=_optional(lambda value: _number(value) and 0 <= value <= 1),
    input_shape=_list(lambda value: _count(value) and 0 < value <= 100_000, 4),
    training=_record(
        dataset_fingerprint=is_name,
        simulated=lambda value: isinstance(value, bool),
        segments=_count,
        patients=_count,
        seed=_count,
        egmlab_version=is_name,
        markers_version=is_name,
        dispersion_version=is_name,
        beat_model=is_name,
        best_epoch=_count,
        seconds=_number,
        history=_list(_EPOCH, 1000),
    ),
)


def _check(header: Any) -> None:
    if _HEADER(header):
        classes, positive = header["classes"], header["positive"]
        decides = positive in classes if len(classes) == 2 else positive is None
        if len(set(classes)) == len(classes) >= 2 and decides and (positive is None) == (header["threshold"] is None):
            return
    raise LearningError("The model file's description is not one that EGMlab writes.")

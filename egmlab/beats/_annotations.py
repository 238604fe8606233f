"""Beats as an annotation file in WFDB's MIT format."""

import numpy as np
import pandas as pd

_CODES = {"N": 1, "S": 9, "V": 5, "F": 6, "Q": 13}
_NOTE, _SKIP, _TEXT = 22, 59, 63
_LONGEST_STEP, _LONGEST_SKIP = 1023, 2**31 - 1


def to_wfdb(beats: pd.DataFrame, fs: float) -> bytes:
    """The content of an annotation file, such as `100.ann`, from the columns `sample` and `label`."""
    beats = beats.sort_values("sample", kind="stable")
    if not beats["label"].isin(list(_CODES)).all() or (beats["sample"] < 0).any():
        raise ValueError("Each beat needs a sample of 0 or more, and one of the labels N, S, V, F and Q.")
    note = f"## time resolution: {fs:.12g}".encode()
    words = [_NOTE << 10, _TEXT << 10 | len(note), *np.frombuffer(note + b"\0" * (len(note) % 2), "<u2").tolist()]
    for step, label in zip(np.diff(beats["sample"], prepend=0).tolist(), beats["label"], strict=True):
        while step > _LONGEST_STEP:
            skip = min(step, _LONGEST_SKIP)
            words += [_SKIP << 10, skip >> 16, skip & 0xFFFF]
            step -= skip
        words.append(_CODES[label] << 10 | step)
    return np.array([*words, 0], "<u2").tobytes()

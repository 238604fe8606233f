"""Recordings in an HDF5 file that MATLAB and Python both open. docs/storage.md gives the layout."""

import json
import math
from dataclasses import asdict
from functools import lru_cache
from typing import Any

import h5py
import numpy as np
import pandas as pd
from isal import isal_zlib
from numpy.typing import NDArray

from egmlab.errors import ReadError
from egmlab.recording import Channel, ChannelKind, Layout, Recording

FORMAT = "egmlab-signals"
FORMAT_VERSION = 1
_CHUNK_VALUES = 1 << 18


def start(group: h5py.Group) -> None:
    """Make an empty group, or a new file's root, ready for `append`."""
    group.attrs.update(format=FORMAT, format_version=FORMAT_VERSION)
    group.create_group("recordings")
    group.create_group("channel_sets")


def append(group: h5py.Group, recording: Recording, digest: Any = None) -> int:
    """Write a recording chunk by chunk and return its index. `digest`, a hashlib object, is fed its samples."""
    index = len(group["recordings"])
    target = group["recordings"].create_group(str(index))
    try:
        _write_counts(target, recording, digest)
    except Exception:
        del group["recordings"][str(index)]
        raise
    target.attrs.update(
        fs_hz=float(recording.fs),
        start_ms=float(recording.start_ms),
        is_window=int(recording.is_window),
        channel_set=_channel_set(group["channel_sets"], recording.channel_info),
    )
    if recording.positions is not None:
        target["positions_mm"] = recording.positions
    for source, annotations in recording.annotations.items():
        target[f"annotations/{source}/sample"] = annotations["sample"].to_numpy(np.int64)
        target[f"annotations/{source}/symbol"] = annotations["symbol"].to_numpy(str).astype("S")
    return index


def count(group: h5py.Group) -> int:
    return len(group["recordings"])


def load(group: h5py.Group, index: int) -> Recording:
    """A recording whose samples can be read for as long as the file is open."""
    if group.attrs["format_version"] > FORMAT_VERSION:
        raise ReadError("this signal file was written by a newer EGMlab; upgrade to open it.")
    source = group[f"recordings/{index}"]
    counts = source["counts"]
    return Recording(
        channel_info=_decode_channels(group[f"channel_sets/{source.attrs['channel_set']}"][()]),
        fs=float(source.attrs["fs_hz"]),
        n_samples=counts.shape[1],
        load=lambda start, stop: counts[:, start:stop],
        start_ms=float(source.attrs["start_ms"]),
        is_window=bool(source.attrs["is_window"]),
        positions=source["positions_mm"][()] if "positions_mm" in source else None,
        annotations={
            name: pd.DataFrame({"sample": marks["sample"][()], "symbol": marks["symbol"][()].astype(str)})
            for name, marks in source.get("annotations", {}).items()
        },
    )


def _write_counts(target: h5py.Group, recording: Recording, digest: Any) -> None:
    channels = len(recording.channel_info)
    width = min(recording.n_samples, math.ceil(_CHUNK_VALUES / channels))
    dataset = None
    for first in range(0, recording.n_samples, width):
        chunk = recording.counts(first, first + width)
        if dataset is None:
            dataset = target.create_dataset(
                "counts",
                shape=(channels, recording.n_samples),
                dtype=chunk.dtype.newbyteorder("<"),
                chunks=(channels, width),
                shuffle=True,
                compression="gzip",
            )
        chunk = np.ascontiguousarray(chunk, dtype=dataset.dtype)
        if digest is not None:
            digest.update(chunk)
        dataset.id.write_direct_chunk((0, first), _compress(np.pad(chunk, ((0, 0), (0, width - chunk.shape[1])))))


def _compress(chunk: NDArray[Any]) -> bytes:
    """HDF5's shuffle and gzip filters, several times faster than its own."""
    shuffled = np.ascontiguousarray(chunk.view(np.uint8).reshape(-1, chunk.itemsize).T)
    return isal_zlib.compress(shuffled.data, 1)


def _channel_set(channel_sets: h5py.Group, channels: tuple[Channel, ...]) -> int:
    """Thousands of windows have the same channels, so each list of them is stored once."""
    encoded = _encode_channels(channels)
    for name, stored in channel_sets.items():
        if stored[()] == encoded:
            return int(name)
    channel_sets[str(len(channel_sets))] = np.bytes_(encoded)
    return len(channel_sets) - 1


@lru_cache(maxsize=32)
def _encode_channels(channels: tuple[Channel, ...]) -> bytes:
    return json.dumps([asdict(channel) for channel in channels]).encode()


@lru_cache(maxsize=32)
def _decode_channels(encoded: bytes) -> tuple[Channel, ...]:
    return tuple(
        Channel(
            **fields
            | {
                "kind": ChannelKind(fields["kind"]),
                "layout": fields["layout"] and Layout(fields["layout"]),
                "limits": fields["limits"] and tuple(fields["limits"]),
            }
        )
        for fields in json.loads(encoded)
    )

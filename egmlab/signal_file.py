"""Recordings in an HDF5 file that MATLAB and Python both open. docs/storage.md gives the layout.

A procedure has thousands of small recordings, for which h5py's objects and HDF5's own zlib would cost most of the
time. So this module makes h5py's low-level calls, and runs the two standard filters itself.
"""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import lru_cache, partial
from typing import Any

import h5py
import numpy as np
import pandas as pd
from h5py import h5a, h5d, h5g, h5l, h5o, h5p, h5s, h5t, h5z
from isal import isal_zlib
from numpy.typing import NDArray

from egmlab.errors import ReadError
from egmlab.recording import Channel, ChannelKind, Layout, Recording

__all__ = ["FORMAT", "FORMAT_VERSION", "append", "count", "load", "start"]

FORMAT = "egmlab-signals"
FORMAT_VERSION = 1
_CHUNK_VALUES = 1 << 18
_MAX_BYTES_AT_ONCE = 1 << 28  # of a chunk, or of anything that is read whole
_FILTERS = [h5z.FILTER_SHUFFLE, h5z.FILTER_DEFLATE]
_DAMAGE: Any = (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError, isal_zlib.error)


def start(group: h5py.Group) -> None:
    """Make an empty group, or a new file's root, ready for `append`."""
    group.attrs.update(format=FORMAT, format_version=FORMAT_VERSION)
    group.create_group("recordings")
    group.create_group("channel_sets")


def append(group: h5py.Group, recording: Recording, digest: Any = None) -> int:
    """Write a recording chunk by chunk and return its index. `digest`, a hashlib object, is fed its samples.

    If the recording cannot be loaded, nothing of it stays in the file.
    """
    recordings = h5g.open(group.id, b"recordings")
    index = recordings.get_num_objs()
    target = h5g.create(recordings, b"%d" % index)
    try:
        _write_counts(target, recording, digest)
        _set(target, b"fs_hz", np.float64(recording.fs))
        _set(target, b"start_ms", np.float64(recording.start_ms))
        _set(target, b"is_window", np.int64(recording.is_window))
        _set(target, b"channel_set", np.int64(_channel_set(group, recording.channel_info)))
        if recording.positions is not None:
            _write(target, b"positions_mm", np.ascontiguousarray(recording.positions, "<f8"))
        for source, annotations in recording.annotations.items():
            marks = h5py.Group(target).create_group(f"annotations/{source}")
            marks["sample"] = annotations["sample"].to_numpy(np.int64)
            marks["symbol"] = np.array([str(symbol).encode() for symbol in annotations["symbol"]], "S")
    except BaseException:
        recordings.unlink(b"%d" % index)
        raise
    return int(index)


def count(group: h5py.Group) -> int:
    with _reading():
        _check_format(group)
        return int(_open(group.id, b"recordings").get_num_objs())


def load(group: h5py.Group, index: int) -> Recording:
    """A recording whose samples can be read for as long as the file is open. Damage raises ReadError."""
    with _reading():
        _check_format(group)
        source = _open(group.id, b"recordings", b"%d" % index)
        counts = _open(source, b"counts")
        rows, samples = counts.shape
        channels = _decode_channels(_read(group.id, b"channel_sets", b"%d" % _get(source, b"channel_set")).item())
        positions = _read(source, b"positions_mm") if source.links.exists(b"positions_mm") else None
        if rows != len(channels) or counts.dtype.kind not in "iuf":
            raise ValueError("the samples do not fit the channels")
        if positions is not None and (positions.shape != (rows, 3) or positions.dtype.kind != "f"):
            raise ValueError("the positions do not fit the channels")
        return Recording(
            channel_info=channels,
            fs=_get(source, b"fs_hz"),
            n_samples=samples,
            load=partial(_read_counts, counts),
            start_ms=_get(source, b"start_ms"),
            is_window=bool(_get(source, b"is_window")),
            positions=positions,
            annotations=_read_annotations(source),
        )


def _write_counts(target: h5g.GroupID, recording: Recording, digest: Any) -> None:
    shape = channels, samples = len(recording.channel_info), recording.n_samples
    if not channels or not samples:
        _write(target, b"counts", np.empty(shape, "<i2"))
        return
    width = min(samples, math.ceil(_CHUNK_VALUES / channels))
    dataset, dtype = None, None
    for first in range(0, samples, width):
        chunk = recording.counts(first, first + width)
        if chunk.shape != (channels, min(width, samples - first)):
            raise ReadError("a recording does not have the samples that its header states.")
        if dataset is None:
            dtype = chunk.dtype.newbyteorder("<")
            space, properties = h5s.create_simple(shape), _properties((channels, width))
            dataset = h5d.create(target, b"counts", h5t.py_create(dtype), space, dcpl=properties)
        chunk = chunk.astype(dtype, order="C", casting="safe", copy=False)
        if digest is not None:
            digest.update(chunk)
        if chunk.shape[1] < width:
            chunk = np.pad(chunk, ((0, 0), (0, width - chunk.shape[1])))
        shuffled = np.ascontiguousarray(chunk.view(np.uint8).reshape(-1, chunk.itemsize).T)
        dataset.write_direct_chunk((0, first), isal_zlib.compress(shuffled.data, 2))


def _read_counts(dataset: h5d.DatasetID, start: int, stop: int) -> NDArray[Any]:
    if not dataset.valid:
        raise ValueError("The signal file is closed; read the samples before closing it.")
    with _reading():
        channels, dtype, properties = dataset.shape[0], dataset.dtype, dataset.get_create_plist()
        filters = [properties.get_filter(index)[0] for index in range(properties.get_nfilters())]
        if filters != _FILTERS or properties.get_chunk()[0] != channels:  # repacked by another tool
            return np.asarray(h5py.Dataset(dataset)[:, start:stop])
        width = properties.get_chunk()[1]
        counts = np.empty((channels, stop - start), dtype)
        for first in range(start - start % width, stop, width):
            span = slice(max(start, first) - first, min(stop - first, width))
            target = counts[:, first + span.start - start : first + span.stop - start]
            skipped_filters, packed = dataset.read_direct_chunk((0, first))
            if skipped_filters:
                target[:] = h5py.Dataset(dataset)[:, first + span.start : first + span.stop]
                continue
            planes = _inflate(packed, (dtype.itemsize, channels, width))
            for byte, plane in enumerate(planes):
                target.view(np.uint8)[:, byte :: dtype.itemsize] = plane[:, span]
        return counts


def _inflate(packed: bytes, shape: tuple[int, ...]) -> NDArray[np.uint8]:
    inflater = isal_zlib.decompressobj()
    data = inflater.decompress(packed, math.prod(shape) + 1)
    if not inflater.eof:  # its checksum comes last
        raise ValueError("a chunk is cut off or too long")
    return np.frombuffer(data, np.uint8).reshape(shape)


def _read_annotations(source: h5g.GroupID) -> dict[str, pd.DataFrame]:
    if not source.links.exists(b"annotations"):
        return {}
    sources = _open(source, b"annotations")
    return {
        name.decode(): pd.DataFrame(
            {
                "sample": _read(sources, name, b"sample"),
                "symbol": np.char.decode(_read(sources, name, b"symbol"), "utf-8").astype(str),
            }
        )
        for name in list(sources)
    }


def _channel_set(group: h5py.Group, channels: tuple[Channel, ...]) -> int:
    """Thousands of windows have the same channels, so each list of them is stored once."""
    encoded = _encode_channels(channels)
    channel_sets = h5g.open(group.id, b"channel_sets")
    known = channel_sets.get_num_objs()
    for index in reversed(range(known)):
        stored = h5d.open(channel_sets, b"%d" % index)
        if stored.get_storage_size() == len(encoded) and _values(stored).item() == encoded:
            return index
    _write(channel_sets, b"%d" % known, np.array(encoded))
    return int(known)


@lru_cache(maxsize=32)
def _encode_channels(channels: tuple[Channel, ...]) -> bytes:
    return json.dumps([asdict(channel) for channel in channels], default=np.generic.item).encode()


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


def _check_format(group: h5py.Group) -> None:
    if not h5a.exists(group.id, b"format_version"):
        raise ReadError("this is not an EGMlab signal file.")
    if _get(group.id, b"format_version") > FORMAT_VERSION:
        raise ReadError("this signal file was written by a newer EGMlab; upgrade to open it.")


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise ReadError("the signal file is damaged, or lacks this recording.") from None


@lru_cache(maxsize=32)
def _properties(chunk: tuple[int, int] | None) -> h5p.PropDCID:
    properties = h5p.create(h5p.DATASET_CREATE)
    properties.set_obj_track_times(False)  # the day of an upload may be that of the procedure
    if chunk:
        properties.set_chunk(chunk)
        properties.set_shuffle()
        properties.set_deflate(2)
    return properties


def _write(parent: h5g.GroupID, name: bytes, values: NDArray[Any]) -> None:
    kind = h5t.py_create(values.dtype)
    dataset = h5d.create(parent, name, kind, h5s.create_simple(values.shape), dcpl=_properties(None))
    dataset.write(h5s.ALL, h5s.ALL, values, kind)


def _open(parent: Any, *path: bytes) -> Any:
    """An object that lies in this file: HDF5 can also refer to other files, which an uploaded one must not."""
    for name in path:
        if parent.links.get_info(name).type != h5l.TYPE_HARD:
            raise ValueError("a link")
        parent = h5o.open(parent, name)
    if isinstance(parent, h5d.DatasetID):
        properties = parent.get_create_plist()
        layout = properties.get_layout()
        if layout == h5d.VIRTUAL or properties.get_external_count():
            raise ValueError("values in another file")
        if layout == h5d.CHUNKED and 8 * math.prod(properties.get_chunk()) > _MAX_BYTES_AT_ONCE:
            raise ValueError("an absurd chunk")
    return parent


def _read(parent: h5g.GroupID, *path: bytes) -> NDArray[Any]:
    return _values(_open(parent, *path))


def _values(dataset: h5d.DatasetID) -> NDArray[Any]:
    shape, dtype = dataset.shape, dataset.dtype
    if dtype.kind not in "iufS" or math.prod(shape) * dtype.itemsize > _MAX_BYTES_AT_ONCE:
        raise ValueError("an absurd type or length")
    values = np.empty(shape, dtype)
    dataset.read(h5s.ALL, h5s.ALL, values)
    return values


def _set(target: h5g.GroupID, name: bytes, value: np.float64 | np.int64) -> None:
    kind = h5t.NATIVE_DOUBLE if isinstance(value, np.float64) else h5t.NATIVE_INT64
    h5a.create(target, name, kind, h5s.create(h5s.SCALAR)).write(np.array(value), kind)


def _get(source: h5g.GroupID, name: bytes) -> float:
    attribute, value = h5a.open(source, name), np.empty((), np.float64)
    if attribute.shape != ():  # HDF5 would write past the end of `value`
        raise ValueError("not one number")
    attribute.read(value, h5t.NATIVE_DOUBLE)
    return float(value)

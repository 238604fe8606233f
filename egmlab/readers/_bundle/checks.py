"""Anyone can write a file with a bundle's checksum, so its content is trusted no more than an export's."""

import math
import re

import h5py
import numpy as np

from egmlab.errors import ReadError
from egmlab.procedure import Map, Procedure
from egmlab.readers import _limits
from egmlab.readers._export import Member
from egmlab.recording import Channel, Recording

_FILTERS = (h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE)
_MAX_CHUNK_BYTES = 1 << 26


def check_file(file: h5py.File, member: Member) -> None:
    """HDF5 can point at other files and claim any size. Neither is followed."""
    links: list[tuple[bytes, int]] = []
    file.id.links.visit(lambda name, info: links.append((name, info.type)), info=True)
    if any(kind != h5py.h5l.TYPE_HARD for _, kind in links):
        raise ReadError("the bundle refers to other files, which is not allowed.", file=member)
    samples = others = 0
    for name, _ in links:
        item = h5py.h5o.open(file.id, name)
        if h5py.h5o.get_info(item).rc > 1:  # one object under many names would be read many times
            raise ValueError
        if not isinstance(item, h5py.h5d.DatasetID):
            continue
        storage = item.get_create_plist()
        if storage.get_external_count() or storage.get_layout() == h5py.h5d.VIRTUAL:
            raise ReadError("the bundle refers to other files, which is not allowed.", file=member)
        filters = [storage.get_filter(index)[0] for index in range(storage.get_nfilters())]
        chunk = math.prod(storage.get_chunk()) if storage.get_layout() == h5py.h5d.CHUNKED else 0
        if (
            item.dtype.kind not in "biufS"
            or set(filters) - set(_FILTERS)
            or chunk * item.dtype.itemsize > _MAX_CHUNK_BYTES
        ):
            raise ValueError
        size = math.prod(item.shape) * item.dtype.itemsize
        if re.fullmatch(rb"procedures/\d+/recordings/\d+/counts", name):
            samples += size
        else:
            others += size
    _limits.check(others, _limits.MAX_WHOLE_FILE_BYTES, "bytes of tables and meshes", file=member)
    allowed = min(_limits.MAX_BYTES, max(_limits.EXPANSION_FREE_BYTES, _limits.MAX_EXPANSION * member.size))
    _limits.check(samples, allowed, "bytes of samples for its size", file=member)


def check_procedure(procedure: Procedure, member: Member) -> None:
    """Raises ValueError for what no reader would have given."""
    for recording in procedure.recordings:
        _limits.check_recording(len(recording.channel_info), recording.n_samples, recording.fs, file=member)
    channels = {channel for info in {each.channel_info for each in procedure.recordings} for channel in info}
    if not (
        re.fullmatch(r"([0-9a-f]{64})?", procedure.patient_id)
        and 0 <= (procedure.age_years or 0) <= 90
        and all(_is_recording(recording) for recording in procedure.recordings)
        and all(_is_channel(channel) for channel in channels)
        and all(_is_map(each, len(procedure.recordings)) for each in procedure.maps)
    ):
        raise ValueError


def _is_recording(recording: Recording) -> bool:
    return len(recording.channel_info) * recording.n_samples > 0 and math.isfinite(recording.start_ms)


def _is_channel(channel: Channel) -> bool:
    return (
        all(isinstance(text, str) for text in (channel.name, channel.unit, channel.catheter))
        and all(math.isfinite(number) for number in (channel.gain, channel.baseline, channel.missing or 0))
        and (channel.limits is None or (len(channel.limits) == 2 and channel.limits[0] <= channel.limits[1]))
        and (channel.slot is None or channel.slot in range(_limits.MAX_CHANNELS))
    )


def _is_map(source: Map, recordings: int) -> bool:
    if (
        source.chamber not in ("", "LA", "RA", "LV", "RV")
        or not source.points["recording"].between(-1, recordings - 1).all()
    ):
        return False
    if source.mesh is None:
        return True
    vertices, triangles = source.mesh.vertices, source.mesh.triangles
    return vertices.shape[1:] == triangles.shape[1:] == (3,) and bool(
        np.all((triangles >= 0) & (triangles < len(vertices)))
    )

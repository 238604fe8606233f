import hashlib
import io
import json
import zipfile
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import egmlab
from egmlab import signal_file
from egmlab.recording import Channel, ChannelKind, Layout, Recording

BIPOLE = Channel(
    name="20A_1-2 é",
    gain=0.003,
    baseline=2,
    missing=-32768,
    limits=(-98.304, 98.301),
    kind=ChannelKind.BIPOLE,
    catheter="PentaRay",
    layout=Layout.PENTARAY,
    slot=0,
)


def recording_of(counts, **fields):
    channels = tuple(replace(BIPOLE, slot=row) for row in range(len(counts)))
    fields = {"channel_info": channels, "fs": 977.5, "n_samples": counts.shape[1]} | fields
    return Recording(load=lambda start, stop: counts[:, start:stop], **fields)


def noise(channels, samples, dtype="int16"):
    return np.random.default_rng(0).normal(0, 30, (channels, samples)).astype(dtype)


def new_file(*recordings, target=None):
    file = h5py.File(io.BytesIO() if target is None else target, "w")
    signal_file.start(file)
    for recording in recordings:
        signal_file.append(file, recording)
    return file


def test_a_recording_comes_back_whole():
    marks = pd.DataFrame({"sample": [3, 2**40], "symbol": ["N", "é"]})
    fields = {"start_ms": 20_000_001.5, "is_window": True, "positions": np.array([[1.5, 2, 3], [np.nan] * 3])}
    given = recording_of(noise(2, 50), annotations={"atr": marks, "qrs": marks[:0]}, **fields)
    with new_file(recording_of(noise(1, 5)), given) as file:
        plain, stored = signal_file.load(file, 0), signal_file.load(file, 1)
        assert (signal_file.count(file), plain.positions, plain.annotations, plain.is_window) == (2, None, {}, False)
        assert (stored.channel_info, stored.fs, stored.start_ms) == (given.channel_info, 977.5, 20_000_001.5)
        assert stored.is_window
        np.testing.assert_array_equal(stored.signals, given.signals)
        np.testing.assert_array_equal(stored.positions, given.positions)
        assert stored.annotations["atr"].to_dict() == marks.to_dict()
        assert stored.annotations["qrs"].empty
    with pytest.raises(ValueError, match="closed"):
        stored.counts()


@given(
    st.sampled_from(["int8", "<i2", ">i2", "int32", "float32", "float64"]),
    st.sampled_from([(0, 9), (3, 0), (1, 1), (26, 2500), (100, 2622), (100, 6000)]),
    st.integers(0, 6000),
    st.integers(0, 6000),
)
def test_any_span_equals_what_plain_hdf5_reads(dtype, shape, start, stop):
    counts = noise(*shape, dtype)
    with new_file(recording_of(counts)) as file:
        np.testing.assert_array_equal(file["recordings/0/counts"][()], counts)
        np.testing.assert_array_equal(signal_file.load(file, 0).counts(start, stop), counts[:, start:stop])


def test_a_file_of_version_1_opens_whichever_tool_wrote_it():
    counts = noise(1, 700)
    channel = {"name": "I", "gain": 0.5, "baseline": 1.0, "unit": "mV", "calibrated": True, "missing": None}
    channel |= {"limits": None, "kind": "surface", "catheter": "", "layout": None, "slot": None}
    with h5py.File(io.BytesIO(), "w") as file:
        file.attrs.update(format="egmlab-signals", format_version=1)
        file["channel_sets/0"] = np.bytes_(json.dumps([channel]))
        for index, packing in enumerate([{}, {"chunks": (1, 256), "shuffle": True, "compression": "gzip"}]):
            group = file.create_group(f"recordings/{index}")
            group.create_dataset("counts", data=counts, **packing)
            group.attrs.update(fs_hz=360.0, start_ms=0.0, is_window=0, channel_set=0)
            file.flush()
            np.testing.assert_array_equal(signal_file.load(file, index).signals, (counts - 1) * 0.5)


def test_the_file_needs_only_what_every_hdf5_library_has(tmp_path):
    with new_file(recording_of(noise(2, 50), positions=np.ones((2, 3))), target=tmp_path / "a.h5") as file:
        counts = file["recordings/0/counts"]
        assert (counts.compression, counts.shuffle, counts.id.get_create_plist().get_nfilters()) == ("gzip", True, 2)
        assert json.loads(file["channel_sets/0"][()])[1]["gain"] == 0.003
        times = []
        file.visititems(lambda name, _: times.append(h5py.h5g.get_objinfo(file.id, name.encode()).mtime))
        assert set(times) == {0}
    assert (tmp_path / "a.h5").read_bytes()[:9] == b"\x89HDF\r\n\x1a\n\0"  # the oldest superblock


def test_channels_are_stored_once():
    with new_file(*(recording_of(noise(channels, 5)) for channels in (2, 3, 2, 3, 3))) as file:
        assert len(file["channel_sets"]) == 2
        assert [len(signal_file.load(file, index).channels) for index in range(5)] == [2, 3, 2, 3, 3]


def test_the_digest_is_of_the_counts():
    counts, digest = noise(2, 50), hashlib.sha256()
    with new_file() as file:
        signal_file.append(file, recording_of(np.asfortranarray(counts.astype(">i2"))), digest)
    assert digest.digest() == hashlib.sha256(counts.astype("<i2").tobytes()).digest()


def test_a_recording_that_fails_midway_leaves_nothing():
    with new_file() as file:
        with pytest.raises(egmlab.ReadError, match="does not have the samples"):
            signal_file.append(file, recording_of(noise(100, 3000), n_samples=6000))
        assert signal_file.append(file, recording_of(noise(1, 5))) == 0


@given(st.data())
def test_damaged_samples_are_never_returned(data):
    with new_file(recording_of(noise(2, 300))) as file:
        dataset = file["recordings/0/counts"].id
        packed = bytearray(dataset.read_direct_chunk((0, 0))[1])
        place = data.draw(st.integers(len(packed) // 2, len(packed) - 6))
        packed[place] ^= 0x55
        dataset.write_direct_chunk((0, 0), bytes(packed[: data.draw(st.sampled_from([None, place]))]))
        with pytest.raises(egmlab.ReadError, match="damaged"):
            signal_file.load(file, 0).counts()


def test_other_and_newer_files_are_refused():
    with new_file(recording_of(noise(1, 5))) as file:
        with pytest.raises(egmlab.ReadError, match="lacks this recording"):
            signal_file.load(file, 1)
        file.attrs["format_version"] = signal_file.FORMAT_VERSION + 1
        with pytest.raises(egmlab.ReadError, match="newer EGMlab"):
            signal_file.load(file, 0)
        with pytest.raises(egmlab.ReadError, match="not an EGMlab signal file"):
            signal_file.count(file["recordings"])


@pytest.mark.parametrize("way", ["link", "raw file"])
def test_samples_in_another_file_are_refused(tmp_path, way):
    other = tmp_path / "other.h5"
    new_file(recording_of(noise(1, 5)), target=other).close()
    with new_file(recording_of(noise(1, 5)), target=tmp_path / "a.h5") as file:
        del file["recordings/0/counts"]
        if way == "link":
            file["recordings/0/counts"] = h5py.ExternalLink(str(other), "recordings/0/counts")
        else:
            file.create_dataset("recordings/0/counts", (1, 5), "int16", external=[(str(other), 0, 10)])
        with pytest.raises(egmlab.ReadError, match="damaged"):
            signal_file.load(file, 0)


def test_real_signals_take_less_room_than_zipped(data, tmp_path):
    [procedure] = egmlab.read(data / "openep-study.zip")
    new_file(*procedure.recordings, target=tmp_path / "a.h5").close()
    with zipfile.ZipFile(data / "openep-study.zip") as archive:
        zipped = sum(info.compress_size for info in archive.infolist() if "ECG_Export" in info.filename)
    assert (tmp_path / "a.h5").stat().st_size < zipped

"""WFDB's signal files, in every storage format, read a span at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import accumulate
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from egmlab.errors import ReadError
from egmlab.readers import _limits
from egmlab.readers._export import Member
from egmlab.readers._wfdb._header import Signal

_BLOCK_VALUES = 1 << 19
_DIFFERENCES = 8
_FLAC = (508, 516, 524)

Counts = NDArray[Any]


def _signed(values: Counts, bits: int) -> Counts:
    spare = 8 * values.itemsize - bits
    return values << spare >> spare


def _unpack_212(data: bytes) -> Counts:
    low, both, high = np.frombuffer(data, np.uint8).reshape(-1, 3).T.astype(np.int16)
    return _signed(np.stack([low | both << 8, high | both >> 4 << 8], axis=1), 12)


def _unpack_310(data: bytes) -> Counts:
    first, second = np.frombuffer(data, "<u2").reshape(-1, 2).T
    return _signed(np.stack([first >> 1, second >> 1, first >> 11 | second >> 11 << 5], axis=1).view(np.int16), 10)


def _unpack_311(data: bytes) -> Counts:
    words = np.frombuffer(data, "<u4")
    return _signed(np.stack([words, words >> 10, words >> 20], axis=1).astype(np.int16), 10)


def _unpack_24(data: bytes) -> Counts:
    low, middle, high = np.frombuffer(data, np.uint8).reshape(-1, 3).T.astype(np.int32)
    return _signed(low | middle << 8 | high << 16, 24)


class _Format(NamedTuple):
    bits: int
    bytes_for: tuple[int, ...]  # the bytes that hold the first 1, 2, ... samples of a group
    unpack: Callable[[bytes], Counts]


_FORMATS = {
    8: _Format(32, (1,), lambda data: np.frombuffer(data, np.int8).astype(np.int32)),
    16: _Format(16, (2,), lambda data: np.frombuffer(data, "<i2")),
    24: _Format(24, (3,), _unpack_24),
    32: _Format(32, (4,), lambda data: np.frombuffer(data, "<i4")),
    61: _Format(16, (2,), lambda data: np.frombuffer(data, ">i2").astype(np.int16)),
    80: _Format(8, (1,), lambda data: np.frombuffer(data, np.uint8).astype(np.int16) - 128),
    160: _Format(16, (2,), lambda data: (np.frombuffer(data, "<u2") ^ 0x8000).view(np.int16)),
    212: _Format(12, (2, 3), _unpack_212),
    310: _Format(10, (2, 4, 4), _unpack_310),
    311: _Format(10, (2, 3, 4), _unpack_311),
}


def bits_of(signal: Signal) -> int:
    return signal.format - 500 if signal.format in _FLAC else _FORMATS[signal.format].bits


def missing_of(signal: Signal) -> int:
    """The most negative count stands for no sample."""
    return -(1 << bits_of(signal) - 1)


def _converter_range(signal: Signal) -> tuple[int, int]:
    half = 1 << (signal.bits if 0 < signal.bits <= bits_of(signal) else bits_of(signal)) - 1
    return max(signal.zero - half, missing_of(signal) + 1), min(signal.zero + half, -missing_of(signal)) - 1


class SignalFile:
    """The signals that share a file. A frame holds `per_frame` samples of each in turn."""

    def __init__(self, member: Member, signals: list[Signal], frames: int | None) -> None:
        self.member = member
        self.signals = signals
        self._code, self._offset = signals[0].format, signals[0].offset
        if self._code not in (*_FORMATS, *_FLAC):
            raise ReadError(f"WFDB has no storage format {self._code}.", file=member)
        if any(signal.format != self._code for signal in signals):
            raise ReadError("the header gives this one file several storage formats.", file=member)
        edges = list(accumulate((signal.per_frame for signal in signals), initial=0))
        self._columns = [slice(edges[index], edges[index + 1]) for index in range(len(signals))]
        self._width = edges[-1]
        _limits.check(self._width, _BLOCK_VALUES, "samples a frame", file=member)
        self._block = _BLOCK_VALUES // self._width  # in frames
        self._held = self._count_frames()
        self.frames = self._held if frames is None else frames
        if self._held < self.frames or not self._held:
            cause = f"the signal file is truncated: it holds {self._held:,} of the header's {self.frames:,} samples."
            raise ReadError(cause if self._held else "the signal file is empty.", file=member)
        _limits.check(self.frames * self._width, _limits.MAX_VALUES, "samples", file=member)
        self._levels: list[Counts] = []  # for format 8: each signal's value before each block
        self.clips_at = [_converter_range(signal) for signal in signals]  # in counts
        self.bad_checksums = 0

    def scan(self) -> None:
        """Go through the file once, for its checksums and extremes. That finds damage to its archive too."""
        sums = np.zeros(len(self.signals), np.int64)
        level = np.array([signal.first for signal in self.signals])
        with self._reader() as read:
            for start in range(0, self.frames, self._block):
                parts = self._split(read(start, min(self.frames, start + self._block)))
                if self._code == _DIFFERENCES:
                    self._levels.append(level)
                    parts = [before + part.cumsum() for before, part in zip(level, parts, strict=True)]
                    level = np.array([part[-1] for part in parts])
                sums += [part.sum(dtype=np.int64) for part in parts]
                for index, (signal, part) in enumerate(zip(self.signals, parts, strict=True)):
                    low, high = self.clips_at[index]
                    if (((part < low) | (part > high)) & (part != missing_of(signal))).any():
                        # Headers often understate the converter's range, iafdb's and svdb's among them.
                        self.clips_at[index] = missing_of(signal) + 1, -missing_of(signal) - 1
        # Many writers put 0 where they did not compute one.
        self.bad_checksums = sum(
            bool(signal.checksum and (total - signal.checksum) % 65536)
            for signal, total in zip(self.signals, sums.tolist(), strict=True)
        )

    def read(self, start: int, stop: int) -> list[Counts]:
        """Each signal's samples in these frames, with its skew undone."""
        by_skew = {skew: self._stored(start + skew, stop + skew) for skew in {signal.skew for signal in self.signals}}
        samples = []
        for index, signal in enumerate(self.signals):
            part = by_skew[signal.skew][index]
            lacking = (stop - start) * signal.per_frame - len(part)
            samples.append(np.pad(part, (0, lacking), constant_values=missing_of(signal)) if lacking else part)
        return samples

    def _stored(self, start: int, stop: int) -> list[Counts]:
        stop = min(stop, self.frames)
        if start >= stop:
            return [np.empty(0, np.int16 if bits_of(signal) <= 16 else np.int32) for signal in self.signals]
        first = start - start % self._block if self._code == _DIFFERENCES else start
        with self._reader() as read:
            parts = self._split(read(first, stop))
        if self._code != _DIFFERENCES:
            return parts
        return [
            (before + part.cumsum())[(start - first) * signal.per_frame :].astype(np.int32)
            for before, part, signal in zip(self._levels[first // self._block], parts, self.signals, strict=True)
        ]

    def _split(self, frames: Counts) -> list[Counts]:
        return [frames[:, columns].reshape(-1) for columns in self._columns]

    def _count_frames(self) -> int:
        if self._code in _FLAC:
            with self._flac() as sound:
                return max(0, int(sound.frames) - self._offset) // self.signals[0].per_frame
        bytes_for = _FORMATS[self._code].bytes_for
        groups, rest = divmod(max(0, self.member.size - self._offset), bytes_for[-1])
        return (groups * len(bytes_for) + sum(needed <= rest for needed in bytes_for)) // self._width

    @contextmanager
    def _reader(self) -> Iterator[Callable[[int, int], Counts]]:
        """A function from a span of frames to frames x samples."""
        if self._code in _FLAC:
            with self._flac() as sound:
                yield lambda start, stop: self._read_flac(sound, start, stop)
        else:
            with self.member.open() as stream:
                yield lambda start, stop: self._read_plain(stream, start, stop)

    def _read_plain(self, stream: BinaryIO, start: int, stop: int) -> Counts:
        _, bytes_for, unpack = _FORMATS[self._code]
        group, skip = divmod(start * self._width, len(bytes_for))
        count = (stop - start) * self._width
        size = -(-(skip + count) // len(bytes_for)) * bytes_for[-1]
        stream.seek(self._offset + group * bytes_for[-1])
        data = stream.read(size)
        if len(data) <= size - bytes_for[-1]:
            raise ReadError("the signal file is truncated.", file=self.member)
        return unpack(data.ljust(size, b"\0")).reshape(-1)[skip : skip + count].reshape(-1, self._width)

    @contextmanager
    def _flac(self) -> Iterator[Any]:
        import soundfile

        try:
            with self.member.open() as stream, soundfile.SoundFile(_Quiet(stream)) as sound:
                subtype = {508: "PCM_S8", 516: "PCM_16", 524: "PCM_24"}[self._code]
                rates = {signal.per_frame for signal in self.signals}
                if (sound.format, sound.subtype, sound.channels, len(rates)) != ("FLAC", subtype, len(self.signals), 1):
                    raise ReadError("the FLAC file is not the one that the header describes.", file=self.member)
                yield sound
        except soundfile.SoundFileError:
            raise ReadError("the FLAC file is truncated or damaged.", file=self.member) from None

    def _read_flac(self, sound: Any, start: int, stop: int) -> Counts:
        per_frame, bits = self.signals[0].per_frame, self._code - 500
        sound.seek(self._offset + start * per_frame)
        values = sound.read((stop - start) * per_frame, dtype="int16" if bits <= 16 else "int32", always_2d=True)
        if len(values) < (stop - start) * per_frame:
            raise ReadError("the FLAC file is truncated or damaged.", file=self.member)
        values >>= 8 * values.itemsize - bits
        return values.reshape(stop - start, per_frame, -1).transpose(0, 2, 1).reshape(stop - start, -1)


class _Quiet:
    """A stream for C code, which cannot take an exception: damage looks like the end of the file."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.tell = stream.tell

    def seek(self, offset: int, whence: int = 0) -> int:
        try:
            return self._stream.seek(offset, whence)
        except (OSError, ValueError):
            return self.tell()

    def read(self, size: int) -> bytes:
        try:
            return self._stream.read(size)
        except ReadError:
            return b""

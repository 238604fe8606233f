"""The two ciphers of zip archives: WinZip's AES, and the old ZipCrypto."""

import struct
import zipfile
from collections.abc import Iterator
from types import SimpleNamespace

import numba
import numpy as np
import pyzipper
from numpy.typing import NDArray
from pyzipper.zipfile_aes import AESZipDecrypter

from egmlab.readers._containers._bytes import CHUNK, Span

_AES = 99
_HAS_DESCRIPTOR = 0x8
_SIGNATURE_BYTES = 10

Opened = tuple[int, Iterator[bytes]]


def decrypted(body: Span, info: zipfile.ZipInfo, password: bytes, first: int = CHUNK) -> Opened | None:
    """A member's compression method and its compressed bytes, or None if the password is not its own."""
    return (_aes if info.compress_type == _AES else _zip_crypto)(body, info, password, first)


def _aes(body: Span, info: zipfile.ZipInfo, password: bytes, first: int) -> Opened | None:
    field = info.extra.partition(b"\x01\x99\x07\x00")[2][:7]
    if len(field) < 7 or field[4] not in (1, 2, 3):
        return None
    strength, method = struct.unpack("<4xBH", field)
    entry = SimpleNamespace(filename="", wz_aes_strength=strength)
    header_bytes = AESZipDecrypter.encryption_header_length(entry)
    try:
        cipher = AESZipDecrypter(entry, password, body.read(0, header_bytes))
    except (RuntimeError, struct.error):
        return None

    def pieces() -> Iterator[bytes]:
        yield from map(
            cipher.decrypt, body.part(header_bytes, body.size - header_bytes - _SIGNATURE_BYTES).chunks(first)
        )
        try:
            cipher.check_hmac(body.read(body.size - _SIGNATURE_BYTES, _SIGNATURE_BYTES))
        except pyzipper.BadZipFile:
            raise ValueError("the signature does not match") from None

    return method, pieces()


def _zip_crypto(body: Span, info: zipfile.ZipInfo, password: bytes, first: int) -> Opened | None:
    keys = np.array([0x12345678, 0x23456789, 0x34567890], np.int64)

    def run(data: bytes, decrypt: bool = True) -> bytes:
        return _cipher(np.frombuffer(data, np.uint8), keys, _CRC_TABLE, decrypt).tobytes()

    run(password, decrypt=False)
    _, _, _, hour, minute, _ = info.date_time
    check = (hour << 3 | minute >> 3) if info.flag_bits & _HAS_DESCRIPTOR else info.CRC >> 24
    if run(body.read(0, 12))[11:] != bytes([check]):
        return None
    return info.compress_type, map(run, body.part(12, body.size).chunks(first))


def _crc_table() -> NDArray[np.int64]:
    table = np.arange(256, dtype=np.int64)
    for _ in range(8):
        table = np.where(table & 1, table >> 1 ^ 0xEDB88320, table >> 1)
    return table


_CRC_TABLE = _crc_table()


@numba.njit(cache=True, nogil=True)
def _cipher(
    data: NDArray[np.uint8], keys: NDArray[np.int64], table: NDArray[np.int64], decrypt: bool
) -> NDArray[np.uint8]:
    """Advance the three keys over `data`. `zipfile` does this in Python, at about a megabyte a second."""
    plain = np.empty(len(data), np.uint8)
    first, second, third = keys[0], keys[1], keys[2]
    for index in range(len(data)):
        byte = np.int64(data[index])
        if decrypt:
            low = (third | 2) & 0xFFFF
            byte ^= (low * (low ^ 1)) >> 8 & 0xFF
        plain[index] = byte
        first = first >> 8 ^ table[(first ^ byte) & 0xFF]
        second = ((second + (first & 0xFF)) * 134775813 + 1) & 0xFFFFFFFF
        third = third >> 8 ^ table[(third ^ second >> 24) & 0xFF]
    keys[0], keys[1], keys[2] = first, second, third
    return plain

"""Archives of every kind, from a mapping of names to bytes."""

import io
import struct
import tarfile
import zipfile
import zlib
from functools import partial

import inflate64
import py7zr
import pyzipper

PASSWORD = "sésame 42"


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return buffer.getvalue()


def raw_zip(entries):
    """A zip of (name, method, flags, stored bytes, CRC, size), for what `zipfile` cannot write."""
    body = directory = b""
    for name, method, flags, data, crc, size in entries:
        shared = struct.pack("<HHHHHIIIHH", 21, flags, method, 0, 33, crc, len(data), size, len(name), 0)
        directory += b"PK\x01\x02\x15\0" + shared + struct.pack("<HHHII", 0, 0, 0, 0, len(body)) + name.encode()
        body += b"PK\x03\x04" + shared + name.encode() + data
    end = struct.pack("<4sHHHHIIH", b"PK\x05\x06", 0, 0, len(entries), len(entries), len(directory), len(body), 0)
    return body + directory + end


def _deflate64(data):
    deflater = inflate64.Deflater()
    return deflater.deflate(data) + deflater.flush()


def deflate64(files):
    return raw_zip([(name, 9, 0, _deflate64(data), zlib.crc32(data), len(data)) for name, data in files.items()])


def _zip_crypto(data, password):
    keys = [0x12345678, 0x23456789, 0x34567890]

    def advance(byte):
        keys[0] = zlib.crc32(bytes([byte]), keys[0] ^ 0xFFFFFFFF) ^ 0xFFFFFFFF
        keys[1] = ((keys[1] + (keys[0] & 255)) * 134775813 + 1) & 0xFFFFFFFF
        keys[2] = zlib.crc32(bytes([keys[1] >> 24]), keys[2] ^ 0xFFFFFFFF) ^ 0xFFFFFFFF

    for byte in password:
        advance(byte)
    hidden = bytearray()
    for byte in data:
        hidden.append(byte ^ ((keys[2] | 2) * ((keys[2] | 2) ^ 1)) >> 8 & 255)
        advance(byte)
    return bytes(hidden)


def zip_crypto(files, codec="utf-8", method=8):
    entries = []
    for name, data in files.items():
        crc, packed = zlib.crc32(data), _deflate64(data) if method == 9 else zlib.compress(data, wbits=-15)
        hidden = _zip_crypto(bytes(11) + bytes([crc >> 24]) + packed, PASSWORD.encode(codec))
        entries.append((name, method, 1, hidden, crc, len(data)))
    return raw_zip(entries)


def aes_zip(files):
    buffer = io.BytesIO()
    with pyzipper.AESZipFile(buffer, "w", pyzipper.ZIP_DEFLATED, encryption=pyzipper.WZ_AES) as archive:
        archive.setpassword(PASSWORD.encode())
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def seven_zip(files, password=None, hide_names=False):
    buffer = io.BytesIO()
    filters = None if password else [{"id": py7zr.FILTER_LZMA2, "preset": 1}]
    with py7zr.SevenZipFile(buffer, "w", filters=filters, password=password, header_encryption=hide_names) as archive:
        for name, data in files.items():
            archive.writestr(data, name)
    return buffer.getvalue()


def tarred(files, compression=""):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=f"w:{compression}") as archive:
        for name, data in files.items():
            info = tarfile.TarInfo(name)
            if isinstance(data, str):
                info.type, info.linkname, data = tarfile.SYMTYPE, data, b""
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return buffer.getvalue()


OPEN = {
    "zip": zipped,
    "stored zip": partial(zipped, method=zipfile.ZIP_STORED),
    "bzip2 zip": partial(zipped, method=zipfile.ZIP_BZIP2),
    "lzma zip": partial(zipped, method=zipfile.ZIP_LZMA),
    "deflate64 zip": deflate64,
    "7z": seven_zip,
    "tar": tarred,
    "tar.gz": partial(tarred, compression="gz"),
    "tar.bz2": partial(tarred, compression="bz2"),
    "tar.xz": partial(tarred, compression="xz"),
    "7z in zip in tar.gz": lambda files: tarred({"a.bin": zipped({"b.dat": seven_zip(files)})}, "gz"),
}
LOCKED = {
    "ZipCrypto": zip_crypto,
    "ZipCrypto from Windows": partial(zip_crypto, codec="cp850"),
    "ZipCrypto over deflate64": partial(zip_crypto, method=9),
    "AES zip": aes_zip,
    "AES zip in zip": lambda files: zipped({"inner.zip": aes_zip(files)}),
    "AES 7z": partial(seven_zip, password=PASSWORD),
    "AES 7z with hidden names": partial(seven_zip, password=PASSWORD, hide_names=True),
}

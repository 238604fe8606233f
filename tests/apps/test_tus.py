import base64
import hashlib
import io
import random
import tarfile
from datetime import timedelta
from pathlib import Path

import pytest
import pyzipper
from django.core.files.storage import default_storage
from django.db import connection
from django.utils import timezone

from apps.uploads import quarantine
from apps.uploads.models import Piece, Transfer, Upload
from apps.uploads.tus import receiving, transfers
from egmlab_server.cli.packing import Packed, grouped
from tests.builders import records

TUS = {"Tus-Resumable": "1.0.0"}
OCTETS = "application/offset+octet-stream"
DATA = random.Random(0).randbytes(300_000)


def encoded(content):
    return base64.b64encode(content).decode()


class Sender:
    def __init__(self, member, size, **metadata):
        self.api = member.api
        self.metadata = ",".join(f"{key} {encoded(value.encode())}" for key, value in metadata.items())
        headers = TUS | {"Upload-Length": str(size), "Upload-Metadata": self.metadata}
        begun = self.api.post(f"{member.base}transfers/", headers=headers)
        assert begun.status_code == 201, begun.content
        self.url, self.id = begun["Location"], begun.json()["id"]

    def patch(self, offset, content, headers=None, content_type=OCTETS, **environ):
        headers = TUS | {"Upload-Offset": str(offset)} | (headers or {})
        return self.api.generic("PATCH", self.url, content, content_type, headers=headers, **environ)

    def head(self):
        return self.api.head(self.url, headers=TUS)

    @property
    def offset(self):
        return int(self.head()["Upload-Offset"])


class Wire(io.BytesIO):
    """A request's body, in the middle of which something happens."""

    def __init__(self, content, at, happen):
        super().__init__(content)
        self.at, self.happen = at, happen

    def read(self, size):
        assert not connection.in_atomic_block
        if self.tell() == self.at:
            self.happen()
        return super().read(min(size, 1000))


def quarantined(hospital):
    return list(Path(default_storage.path(str(hospital.organization.id))).glob("quarantine/*/*"))


def original(hospital, sender):
    with hospital.scope():
        upload = Upload.objects.get(id=sender.id)
    with quarantine.local_paths(upload) as (path,):
        return path.read_bytes()


def test_the_server_says_what_it_offers(hospital):
    offer = hospital.admin.api.options(f"{hospital.admin.base}transfers/")
    assert (offer.status_code, offer["Tus-Version"], offer["Tus-Max-Size"]) == (204, "1.0.0", "100000000000")
    assert offer["Tus-Extension"] == "creation,termination,expiration,checksum"


def test_pieces_become_an_upload_with_its_options_and_then_vanish(hospital, tmp_path):
    with pyzipper.AESZipFile(tmp_path / "a.zip", "w", encryption=pyzipper.WZ_AES) as packed:
        packed.setpassword("sésame".encode())
        for file in records.write(tmp_path, "ward7"):
            packed.write(file, file.name)
    content = (tmp_path / "a.zip").read_bytes()
    sender = Sender(hospital.admin, len(content), filename="Zebedee.zip", patient="MRN-70011", password="sésame")
    first = sender.patch(0, content[:1000])
    assert (first.status_code, first["Upload-Offset"], first["Tus-Resumable"]) == (204, "1000", "1.0.0")
    head = sender.head()
    assert (head["Upload-Length"], head["Upload-Metadata"]) == (str(len(content)), sender.metadata)
    assert "no-store" in head["Cache-Control"] and head["Upload-Expires"].endswith("GMT")
    assert [each["filename"] for each in hospital.admin.rows("transfers/")] == ["Zebedee.zip"]
    with hospital.scope():
        stored = str(list(Transfer.objects.values())) + str(quarantined(hospital))
    assert not any(secret in stored for secret in ("Zebedee", "MRN-70011", "sésame", encoded(b"MRN-70011")))
    hospital.admin.get(f"uploads/{sender.id}/", 404)

    assert sender.patch(1000, content[1000:]).status_code == 204
    assert (sender.offset, hospital.admin.rows("transfers/")) == (len(content), [])
    assert "Upload-Metadata" not in sender.head()
    assert sender.api.delete(sender.url, headers=TUS).status_code == 409
    hospital.work()
    upload = hospital.admin.get(f"uploads/{sender.id}/")
    (found,) = hospital.admin.post("patients/find/", {"identifier": "MRN-70011"}, 200)["results"]
    assert (upload["status"], upload["patients"], quarantined(hospital)) == ("done", [found["id"]], [])


def test_an_empty_file_is_whole_at_once_and_fails_with_a_cause(hospital):
    sender = Sender(hospital.admin, 0)
    hospital.work()
    assert "empty" in hospital.admin.get(f"uploads/{sender.id}/")["error"]


def test_what_arrived_before_a_break_is_kept(hospital, monkeypatch):
    def snap():
        raise ConnectionResetError

    monkeypatch.setattr(receiving, "PIECE_BYTES", 50_000)
    sender = Sender(hospital.admin, len(DATA))
    sender.patch(0, DATA, **{"wsgi.input": Wire(DATA, 123_000, snap)})
    assert sender.offset == 123_000
    sender.patch(123_000, DATA[123_000:])
    assert original(hospital, sender) == DATA
    assert len(quarantined(hospital)) == 3 + 3


def test_of_two_requests_at_once_only_one_counts(hospital):
    sender = Sender(hospital.admin, len(DATA))
    other = bytes(len(DATA))
    overtaken = Wire(other, 5000, lambda: sender.patch(0, DATA[:200]))
    assert sender.patch(0, other, **{"wsgi.input": overtaken}).status_code == 409
    assert (sender.offset, len(quarantined(hospital))) == (200, 1)
    sender.patch(200, DATA[200:])
    assert original(hospital, sender) == DATA


def test_a_transfer_deleted_under_a_request_leaves_nothing(hospital):
    sender = Sender(hospital.admin, len(DATA))
    sender.patch(0, DATA[:10])
    deleted = Wire(DATA[10:], 5000, lambda: sender.api.delete(sender.url, headers=TUS))
    assert sender.patch(10, DATA[10:], **{"wsgi.input": deleted}).status_code == 404
    assert (sender.head().status_code, quarantined(hospital)) == (404, [])


def test_a_chunk_with_a_checksum_is_kept_whole_or_not_at_all(hospital, monkeypatch):
    monkeypatch.setattr(receiving, "PIECE_BYTES", 50_000)
    sender = Sender(hospital.admin, len(DATA))
    checksum = {"Upload-Checksum": f"sha1 {encoded(hashlib.sha1(DATA).digest())}"}
    assert sender.patch(0, DATA[:-1] + b"?", checksum).status_code == 460
    assert (sender.offset, quarantined(hospital)) == (0, [])
    assert sender.patch(0, DATA, checksum).status_code == 204
    assert original(hospital, sender) == DATA


def test_a_wrong_patch_changes_nothing(hospital):
    sender = Sender(hospital.admin, 10)
    replies = [
        sender.patch(0, b"abc", {"Tus-Resumable": "0.2.2"}),
        sender.patch(0, b"abc", content_type="application/octet-stream"),
        sender.patch(1, b"abc"),
        sender.patch(-1, b"abc"),
        sender.patch(0, b"more than ten bytes"),
        sender.patch(0, b"abc", {"Upload-Checksum": "crc32 AAAA"}),
    ]
    assert [reply.status_code for reply in replies] == [412, 415, 409, 400, 413, 400]
    assert (replies[0]["Tus-Version"], sender.offset, quarantined(hospital)) == ("1.0.0", 0, [])
    headers = TUS | {"Upload-Offset": "0", "X-HTTP-Method-Override": "PATCH"}
    assert sender.api.post(sender.url, b"abc", content_type=OCTETS, headers=headers)["Upload-Offset"] == "3"


@pytest.mark.parametrize(
    ("length", "metadata", "status", "field"),
    [
        ("", "", 400, "Upload-Length"),
        ("100000000001", "", 413, "file"),
        ("5", "patient Zebedee!", 400, "Upload-Metadata"),
        ("5", "unit bVY=,unit bVY=", 400, "Upload-Metadata"),
        ("5", f"fs {encoded(b'-3')}", 400, "fs"),
        ("5", f"patient_pattern {encoded(b'(')}", 400, "patient_pattern"),
    ],
)
def test_a_wrong_beginning_is_refused_by_name(hospital, length, metadata, status, field):
    headers = TUS | {"Upload-Length": length, "Upload-Metadata": metadata}
    reply = hospital.admin.api.post(f"{hospital.admin.base}transfers/", headers=headers)
    assert (reply.status_code, list(reply.json()["error"]["fields"])) == (status, [field])
    assert b"Zebedee" not in reply.content


def test_a_transfer_is_its_senders_alone(hospital):
    sender, colleague = Sender(hospital.admin, 10, password="secret"), hospital.member("researcher")
    assert colleague.rows("transfers/") == []
    for method in ("HEAD", "GET", "PATCH", "DELETE"):
        assert colleague.api.generic(method, sender.url, headers=TUS).status_code == 404


def test_an_abandoned_transfer_expires_and_a_slow_one_does_not(hospital, monkeypatch):
    abandoned, slow = Sender(hospital.admin, 10), Sender(hospital.admin, 10)
    abandoned.patch(0, b"abc")
    slow.patch(0, b"abc")
    for days in (6, 8):
        later = timezone.now() + timedelta(days=days)
        with monkeypatch.context() as patched:
            patched.setattr(timezone, "now", lambda later=later: later)
            slow.patch(slow.offset, b"d")
            assert abandoned.head().status_code == (200 if days == 6 else 404)
            with hospital.scope():
                transfers.delete_expired()
                quarantine.delete_expired()
    with hospital.scope():
        assert {str(piece.transfer_id) for piece in Piece.objects.all()} == {slow.id}
    assert sorted(path.read_bytes() for path in quarantined(hospital)) == [b"abc", b"d", b"d"]


def test_a_folder_is_a_tar_from_any_offset(tmp_path):
    chance, folder = random.Random(1), tmp_path / "export"
    names = ["empty", "block", "Müller/ü.txt", f"deep/{'long' * 40}.xml"]
    files = dict(zip(names, map(chance.randbytes, (0, 512, 513, 3000)), strict=True))
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    (folder / "link").symlink_to(folder / "block")
    packed = Packed([folder])
    whole = packed.read()
    with tarfile.open(fileobj=io.BytesIO(whole)) as tar:
        assert {each.name.removeprefix("export/"): tar.extractfile(each).read() for each in tar} == files
    again = Packed([folder])
    for _ in range(200):
        start, size = again.seek(chance.randrange(packed.size)), chance.randrange(2000)
        assert again.read(size) == whole[start : start + size]
    (folder / "block").write_bytes(b"shorter")
    again.seek(0)
    with pytest.raises(OSError, match="changed"):
        again.read()
    (tmp_path / "nothing").mkdir()
    with pytest.raises(OSError, match="no files"):
        grouped([tmp_path / "nothing"])

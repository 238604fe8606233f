"""Uploads to a server over tus. It needs neither Django nor a database."""

import base64
import hashlib
import hmac
import json
import sys
import time
import urllib.request
from collections.abc import Callable, Sequence
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from urllib.error import HTTPError
from urllib.parse import quote, urlsplit

from egmlab_server.cli.options import progress_bar, warn
from egmlab_server.cli.outcome import tell
from egmlab_server.cli.packing import Packed, grouped
from egmlab_server.home import home

CHUNK_BYTES = 16 * 2**20
PAUSES_S = (0.5, 1, 2, 4, 8, 15, 30, 30, 30)  # between tries, before giving up
_SILENCE_S = 120
_CHECKSUM_MISMATCH = 460
_WORTH_ANOTHER_TRY = {None, HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.CONFLICT, HTTPStatus.TOO_MANY_REQUESTS}
_Result = TypeVar("_Result")


class RemoteError(Exception):
    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status  # None if no answer came

    @property
    def may_pass(self) -> bool:
        return self.status in _WORTH_ANOTHER_TRY or self.status == _CHECKSUM_MISMATCH or (self.status or 0) >= 500


class Reply(NamedTuple):
    headers: Any
    body: Any


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would take the token, and the export, to an address that the user did not name."""

    def redirect_request(self, *args: Any, **kwargs: Any) -> None:
        return None


class Server:
    def __init__(self, url: str, organization: str, token: str | None) -> None:
        try:
            parts = urlsplit(url)
        except ValueError:
            parts = urlsplit("")
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise RemoteError("--server must be the site's address, starting with https:// or http://.")
        self.token = (token or "").strip()
        if not (self.token and self.token.isascii() and self.token.isprintable()):
            raise RemoteError("Give an API token, in EGMLAB_TOKEN or with --token. The site makes them, under Tokens.")
        if parts.scheme == "http" and parts.hostname not in ("127.0.0.1", "localhost", "::1"):
            warn("Without https://, the token and the exports cross the network unencrypted.")
        prefix = parts.path.rstrip("/").removesuffix("/admin")
        self.base = f"{parts.scheme}://{parts.netloc}{prefix}/api/v1/orgs/{quote(organization, safe='')}/"
        self._opener = urllib.request.build_opener(_NoRedirects)

    def call(self, method: str, route: str, headers: dict[str, str] | None = None, body: bytes | None = None) -> Reply:
        headers = {"Authorization": f"Bearer {self.token}", "Tus-Resumable": "1.0.0", **(headers or {})}
        request = urllib.request.Request(self.base + route, body, headers, method=method)
        try:
            with self._opener.open(request, timeout=_SILENCE_S) as response:
                return Reply(response.headers, json.loads(response.read() or b"null"))
        except HTTPError as error:
            raise RemoteError(_message_of(error), error.code) from None
        except (OSError, HTTPException) as error:
            raise RemoteError(f"The server cannot be reached ({getattr(error, 'reason', error)}).") from None
        except ValueError:
            raise RemoteError("The answer is not EGMlab's. Check --server.", HTTPStatus.OK) from None


def import_(server: Server, paths: Sequence[Path], options: dict[str, Any]) -> bool:
    """Send, wait and tell. True if every upload ended as done."""
    groups = grouped(paths)
    try:
        server.call("GET", "transfers/?page_size=1")  # a wrong address, token or role is told at once
    except RemoteError as error:
        if error.status == HTTPStatus.NOT_FOUND:
            raise RemoteError("The token opens no such organization at that address. Check --org.") from None
        raise
    given = {name: str(value) for name, value in options.items() if value is not None}
    sent = [_send(server, group, given) for group in groups]
    uploads = _ended(server, [id for id, _ in sent])
    for group, upload, (_, note) in zip(groups, uploads, sent, strict=True):
        tell(str(group[0]), upload["status"], upload["error"], upload["warnings"], len(upload["patients"]))
        note.unlink(missing_ok=True)
    return all(upload["status"] == "done" for upload in uploads)


def _send(server: Server, paths: Sequence[Path], options: dict[str, str]) -> tuple[str, Path]:
    """The upload's id, and the note by which another run finds it until its outcome has been told."""
    packed = Packed(paths)
    # Keyed, since the options hold an identifier and a password.
    what = json.dumps([server.base, packed.members, options]).encode()
    note = home().folder("transfers") / hmac.digest(server.token.encode(), what, "sha256").hex()
    transfer = _earlier(server, note)
    if transfer:
        print(f"{paths[0]}: resuming at byte {transfer['received_bytes']:,} of {packed.size:,}.", file=sys.stderr)
    else:
        pairs = {"filename": packed.name, **options}.items()
        metadata = ",".join(f"{key} {_base64(value.encode(errors='replace'))}" for key, value in pairs)
        begun = server.call("POST", "transfers/", {"Upload-Length": str(packed.size), "Upload-Metadata": metadata})
        transfer = begun.body
        note.write_text(transfer["id"])
    with progress_bar("Sending") as show:
        while (offset := _patiently(lambda: _send_next(server, transfer["id"], packed))) < packed.size:
            show(offset / packed.size)
    return transfer["id"], note


def _earlier(server: Server, note: Path) -> Any:
    if not note.exists() or not (id := note.read_text()):
        return None
    try:
        return server.call("GET", f"transfers/{id}/").body
    except RemoteError as error:
        if error.status == HTTPStatus.NOT_FOUND:  # expired
            return None
        raise


def _send_next(server: Server, id: str, packed: Packed) -> int:
    """Send one chunk from where the server stands, and give where it stands then."""
    offset = int(server.call("GET", f"transfers/{id}/").body["received_bytes"])
    packed.seek(offset)
    if not (chunk := packed.read(CHUNK_BYTES)):
        return offset
    headers = {
        "Content-Type": "application/offset+octet-stream",
        "Upload-Offset": str(offset),
        "Upload-Checksum": f"sha256 {_base64(hashlib.sha256(chunk).digest())}",
    }
    return int(server.call("PATCH", f"transfers/{id}/", headers, chunk).headers["Upload-Offset"])


def _ended(server: Server, ids: Sequence[str]) -> list[Any]:
    uploads: list[Any] = []
    with progress_bar("Anonymizing and measuring") as show:
        while len(uploads) < len(ids):
            upload = _patiently(lambda: server.call("GET", f"uploads/{ids[len(uploads)]}/").body)
            if upload["status"] in ("queued", "running"):
                show((len(uploads) + upload["progress"]) / len(ids))
                time.sleep(0.7)
            else:
                uploads.append(upload)
    return uploads


def _patiently(attempt: Callable[[], _Result]) -> _Result:
    pauses = iter(PAUSES_S)
    while True:
        try:
            return attempt()
        except RemoteError as error:
            if not error.may_pass:
                raise
            if (pause := next(pauses, None)) is None:
                raise RemoteError(f"{error} Run the same command again to resume.") from None
            time.sleep(pause)


def _message_of(error: HTTPError) -> str:
    try:
        return str(json.load(error)["error"]["message"])
    except (ValueError, LookupError, TypeError, OSError, HTTPException):
        if moved := error.headers.get("Location"):
            return f"The server has moved, to {moved!r}. If that is right, name the new address with --server."
        return f"The server answered {error.code} {error.reason}."


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()

"""Resumable uploads against a real server: from tuspy, from `egmlab import --server`, and from the browser."""

import random
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import httpx
import pytest
from playwright.sync_api import expect
from tusclient.client import TusClient

from egmlab_server.cli import remote
from egmlab_server.home import Home
from tests.builders import records
from tests.support.server import until

# The command, on a machine that has no Django.
WITHOUT_DJANGO = "import sys; sys.modules['django'] = None; from egmlab_server.cli import main; main()"


@pytest.fixture(scope="module")
def account(server):
    return server.bootstrap("big-uploads", "sender")


@pytest.fixture
def client(account, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    address = f"{account.server.address}/api/v1/orgs/{account.slug}/transfers/"
    return TusClient(address, headers={"Authorization": f"Bearer {account.token}"})


def export_folder(tmp_path, name, ballast=0):
    """A record in a deep folder, behind some megabytes that no reader takes."""
    inner = tmp_path / name / f"Müller {'deep' * 30}"
    inner.mkdir(parents=True)
    records.write(inner, name, seconds=3)
    (tmp_path / name / "Images.bin").write_bytes(random.Random(0).randbytes(ballast))
    return tmp_path / name


def patient_called(account, identifier):
    return [each["id"] for each in account.post("patients/find/", {"identifier": identifier})["results"]]


def test_tuspy_stops_and_another_client_resumes(account, client, tmp_path):
    export = records.archive(tmp_path, "tuspy", seconds=3)
    with export.open("rb") as file:
        first = client.uploader(file_stream=file, chunk_size=4000, metadata={"filename": "ü.zip", "patient": "T-1"})
        first.upload(stop_at=8000)
        second = client.uploader(file_stream=file, url=first.url, chunk_size=5000, upload_checksum=True)
        assert second.offset == 8000
        second.upload()
    upload = account.ended(f"uploads/{first.url.split('/')[-2]}/")
    assert (upload["status"], upload["size_bytes"]) == ("done", export.stat().st_size)
    assert upload["patients"] == patient_called(account, "T-1")


def test_a_cut_connection_keeps_its_bytes_and_a_chunked_body_ends_it(account, client, tmp_path):
    export = records.archive(tmp_path, "cut", seconds=3)
    content = export.read_bytes()
    with export.open("rb") as file:
        url = client.uploader(file_stream=file).create_url()
    parts, route = urlsplit(url), url.split("/")[-2]
    headers = client.headers | {"Tus-Resumable": "1.0.0", "Content-Type": "application/offset+octet-stream"}
    lines = headers | {"Host": parts.netloc, "Upload-Offset": 0, "Content-Length": len(content)}
    head = f"PATCH {parts.path} HTTP/1.1\r\n" + "".join(f"{name}: {value}\r\n" for name, value in lines.items())
    with socket.create_connection((parts.hostname, parts.port)) as wire:
        wire.sendall(f"{head}\r\n".encode() + content[:5000])
    assert until(lambda: account.get(f"transfers/{route}/")["received_bytes"]) == 5000
    rest = iter([content[5000:6000], content[6000:]])
    httpx.patch(url, content=rest, headers=headers | {"Upload-Offset": "5000"}, timeout=120).raise_for_status()
    assert account.ended(f"uploads/{route}/")["status"] == "done"


@pytest.mark.usefixtures("client")
def test_import_resumes_when_run_again(account, tmp_path, monkeypatch):
    folder, home, bad = export_folder(tmp_path, "remote"), Home(tmp_path / "laptop"), tmp_path / "bad.zip"
    bad.write_bytes(b"no export")
    server, patches = remote.Server(account.server.address, account.slug, account.token), []
    call = server.call

    def failing(method, *rest):
        patches.extend([method] * (method == "PATCH"))
        if len(patches) > 2:
            raise remote.RemoteError("The server cannot be reached.")
        return call(method, *rest)

    monkeypatch.setattr(server, "call", failing)
    for name, value in {"CHUNK_BYTES": 3000, "PAUSES_S": [0], "home": lambda: home}.items():
        monkeypatch.setattr(remote, name, value)
    with pytest.raises(remote.RemoteError, match="again to resume"):
        remote.import_(server, [folder], {"patient": "R-1"})

    arguments = ["import", folder, bad, "--org", account.slug, "--server", account.server.address, "--patient", "R-1"]
    env = account.server.env | {"EGMLAB_HOME": str(home.path), "EGMLAB_TOKEN": account.token, "no_proxy": "127.0.0.1"}
    ran = subprocess.run([sys.executable, "-c", WITHOUT_DJANGO, *arguments], env=env, capture_output=True, text=True)
    assert "resuming at byte 6,000" in ran.stderr
    done, failed = ran.stdout.splitlines()
    assert (ran.returncode, done) == (1, f"{folder}: done, 1 patient.")
    assert failed.startswith(f"{bad}: failed. ")
    assert len(patient_called(account, "R-1")) == 1
    assert [path.name for path in home.path.rglob("*")] == ["transfers"]

    for slug, token, cause in (("other", account.token, "--org"), (account.slug, "wrong", "unknown")):
        with pytest.raises(remote.RemoteError, match=cause):
            remote.import_(remote.Server(account.server.address, slug, token), [folder], {})


def drop(page, path):
    box = page.locator("#drop-zone").bounding_box()
    dragged = {
        "x": box["x"] + 20,
        "y": box["y"] + 20,
        "data": {"items": [], "files": [str(path)], "dragOperationsMask": 1},
    }
    session = page.context.new_cdp_session(page)
    for step in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": step, **dragged})


def test_the_browser_resumes_a_folder_after_a_break_and_a_reload(account, sign_in, tmp_path):
    folder, page, offsets = export_folder(tmp_path, "dropped", ballast=17 * 2**20), sign_in(account), []
    page.add_init_script(
        """const send = XMLHttpRequest.prototype.send;
        XMLHttpRequest.prototype.send = function (body) {
          send.call(this, body);
          if (body?.size < 2 ** 24 && sessionStorage.broken) this.abort();
        };"""
    )
    page.on("response", lambda reply: reply.status == 204 and offsets.append(reply.request.headers["upload-offset"]))
    page.goto("/admin/uploads/upload/")
    page.evaluate("sessionStorage.broken = 1")
    page.fill("[name=patient]", "B-1")
    drop(page, folder)
    expect(page.locator("#transfers")).to_contain_text("Trying again")

    page.reload()
    expect(page.locator("#unfinished")).to_contain_text("droppedStopped at 17 of 18 MB")
    page.locator("#folder").set_input_files(folder)
    expect(page.locator("#transfers")).to_contain_text("Trying again")
    page.evaluate("delete sessionStorage.broken")
    expect(page.locator("#transfers")).to_contain_text("Done: 1 patient")
    assert offsets == ["0", str(2**24)]
    assert (len(patient_called(account, "B-1")), account.rows("transfers/")) == (1, [])


def test_loose_files_then_their_clinical_table_in_the_browser(account, sign_in, tmp_path):
    page, table = sign_in(account), tmp_path / "study.csv"
    page.goto("/admin/uploads/upload/")
    page.fill("[name=patient]", "MRN-70011")
    page.locator("#drop-zone input").set_input_files(records.write(tmp_path, "loose", seconds=3))
    expect(page.locator("#transfers")).to_contain_text("Done: 1 patient")

    table.write_text(
        "Name;MRN;Age;<i>Seen</i>;LVEF\nZebedee;MRN-70011;93;01/02/2024;55\nXanthippe;MRN-9;50;03/04/2024;60"
    )
    page.goto("/admin/clinical/clinicaltable/")
    page.locator("[name=file]").set_input_files(table)
    page.get_by_role("button", name="Preview").click()
    expect(page.locator("#matches")).to_contain_text("left out: 3.")
    expect(page.get_by_label("Keep Name")).not_to_be_checked()
    expect(page.locator("[name=apply]")).to_be_disabled()
    page.get_by_label("Keep LVEF").uncheck()
    page.select_option("[name=date_order]", "dmy")
    page.click("[name=apply]")
    expect(page.locator(".callout.good")).to_have_text("Kept 2 values of 1 patient: Age, <i>Seen</i>.")
    assert account.get(f"patients/{patient_called(account, 'MRN-70011')[0]}/")["age"] == "90+"

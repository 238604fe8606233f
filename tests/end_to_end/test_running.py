"""The server as a process: starting, stopping, and what goes wrong."""

import signal
import socket
import time
from contextlib import closing, suppress
from http.client import HTTPConnection

import psutil
import pytest

from tests.builders import records
from tests.support.server import Server, until


def alive(processes):
    living = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


def listening(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):  # PostgreSQL has one for each request
            yield from [link.laddr for link in process.net_connections("inet") if link.status == "LISTEN"]


@pytest.fixture
def own_server(tmp_path):
    """In a home too deep for a socket's path, and with a space in it."""
    (folder := tmp_path / "a deep" / ("home" * 25)).mkdir(parents=True)
    server = Server(folder, EGMLAB_WORKERS="1")
    yield server
    if server.process and server.process.poll() is None:
        server.stop()


def test_data_survive_a_stop_and_a_kill_and_no_process_is_left(own_server, tmp_path):
    server = own_server
    account = server.bootstrap("kept", "ada")
    (folder := tmp_path / "export").mkdir()
    records.write(folder, "a")
    imported = server.run("import", folder, "--org", "kept", "--patient", "1")
    assert (imported.returncode, imported.stdout.strip()) == (0, f"{folder}: done, 1 patient."), imported.stderr

    server.start()
    [patient] = account.rows("patients/")
    results = account.get(f"patients/{patient['id']}/results/")
    started = server.descendants()
    assert {f"http://{host}:{port}" for host, port in listening(started)} == {server.address}
    assert (server.home / "run").stat().st_mode & 0o077 == (server.home / "secrets.json").stat().st_mode & 0o077 == 0

    upload = account.send(records.archive(tmp_path, "b", "c", "d"))
    server.stop(signal.SIGKILL)
    until(lambda: not alive(started), 60)

    server.start()
    assert len(account.ended(f"uploads/{upload['id']}/")["patients"]) == 3
    assert account.get("segments/", quality="ok")["count"] == 4 * 10
    assert account.get(f"patients/{patient['id']}/results/") == results
    started = server.descendants()
    assert server.stop(signal.SIGINT) == 0
    assert not alive(started)


def test_bootstrap_adds_an_admin_while_the_server_runs(server):
    first, second = server.bootstrap("two-admins", "first"), server.bootstrap("two-admins", "second")
    assert [(row["username"], row["role"]) for row in second.rows("members/")] == [
        ("first", "admin"),
        ("second", "admin"),
    ]
    assert first.password != second.password


def test_a_client_that_polls_slowly_keeps_its_connection(server):
    with closing(HTTPConnection(server.address.removeprefix("http://"))) as connection:
        for pause_s in (0, 4):
            time.sleep(pause_s)
            connection.request("GET", "/admin/login/")
            with connection.getresponse() as reply:
                assert reply.status == 200
                assert reply.read()


def test_a_second_server_on_one_home_is_told_so(server):
    for port in (0, server.address.rpartition(":")[2]):
        finished = server.run("serve", "--port", port)
        assert finished.returncode == 1
        assert finished.stderr.startswith("Error: EGMlab is already running")


def test_a_busy_port_is_told_so(own_server):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        finished = own_server.run("serve", "--port", port)
    assert (finished.returncode, finished.stderr) == (
        1,
        f"Error: Port {port} is already in use. Choose another with --port.\n",
    )

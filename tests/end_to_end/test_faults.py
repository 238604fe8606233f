"""Real processes are killed in the middle of real work. Each time the results must equal an undisturbed run's.

Killing the whole server is in test_running.py. Only processes of this test's own server are touched.
"""

import json
import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psycopg
import pytest
import redis

from egmlab.simulation import write_export
from tests.builders import records
from tests.support.server import Server, until

STORING, MEASURING = "uploads_delivery", "analysis_sitemarkers"  # each is the last table that its step writes


@contextmanager
def small_disk(folder):
    """Gives the prefix of a command that sees a disk of 600 MB at `folder`; none where that is not allowed."""
    script = 'mount -t tmpfs -o size=600m,mode=700 small "$0" && echo mounted && exec cat'
    command = ["unshare", "--user", "--map-root-user", "--mount", "sh", "-c", script, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        enter = ["nsenter", f"--target={holder.pid}", "--user", "--mount", "--preserve-credentials"]
        yield enter if holder.stdout.readline() else []


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    (folder / "home").mkdir()
    settings = {
        "DJANGO_SETTINGS_MODULE": "tests.support.crashing_settings",
        "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]),
        "EGMLAB_WORKERS": "2",
        "EGMLAB_JOB_SILENCE_S": "6",
    }
    with small_disk(folder / "home") as prefix:
        running = Server(folder, prefix, **settings).start()
        yield running
        running.stop()


@pytest.fixture(scope="module")
def account(server):
    return server.bootstrap("faults", "ada")


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    return write_export(tmp_path_factory.mktemp("export"), number=1, sites=12)


@pytest.fixture(scope="module")
def undisturbed(account, export):
    return outcome(account, account.send(export))


def outcome(account, *uploads):
    """What is stored once the uploads are done. The patient is then erased, to leave room for the next test."""
    ended = [patiently(lambda upload=upload: account.ended(f"uploads/{upload['id']}/")) for upload in uploads]
    assert [(upload["status"], upload["error"]) for upload in ended] == [("done", "")] * len(uploads)
    [patient] = account.rows("patients/")
    results = account.get(f"patients/{patient['id']}/results/")
    found = {part: results[part] for part in ("counts", "quality", "classes", "markers", "dispersion")}
    found |= {route: account.get(route)["count"] for route in ("segments/", "mapping-points/", "lesions/")}
    found["storage"] = account.get("usage/")["storage_bytes"]
    account.request("DELETE", f"patients/{patient['id']}/").raise_for_status()
    assert found["counts"]["usable_electrograms"] > 50
    return found


def patiently(call):
    def attempt():
        with suppress(httpx.HTTPError):
            return call()

    return until(attempt)


@contextmanager
def stopped_at(server, table):
    """Gives a function that returns once a worker stands in its transaction, about to write to that table."""
    database = server.database()
    database.execute(f"LOCK TABLE {table} IN SHARE MODE")
    waiting = f"SELECT FROM pg_locks WHERE NOT granted AND relation = '{table}'::regclass"
    yield lambda: until(lambda: database.execute(waiting).rowcount)
    with suppress(psycopg.OperationalError):
        database.close()


@pytest.mark.parametrize("table", [STORING, MEASURING])
def test_a_worker_is_killed(server, account, export, undisturbed, table):
    with stopped_at(server, table) as reached:
        upload = account.send(export)
        reached()
        for process in server.child("worker").children():
            process.kill()
    assert outcome(account, upload) == undisturbed
    jobs = [account.get(f"jobs/{upload['job']}/"), *account.rows("jobs/", parent=upload["job"])]
    assert max(job["attempts"] for job in jobs) == 2


def test_redis_is_killed_and_comes_back_empty(server, account, export, undisturbed):
    worker = server.child("worker")
    worker.suspend()  # so that the job's only message is in Redis
    upload = account.send(export)
    (broker := server.child("redis-server")).kill()
    worker.resume()
    assert outcome(account, upload) == undisturbed
    assert server.child("redis-server").pid != broker.pid


def test_postgresql_is_restarted(server, account, export, undisturbed):
    with stopped_at(server, STORING) as reached:
        upload = account.send(export)
        reached()
        (database := server.child("postgres")).send_signal(signal.SIGQUIT)  # without a checkpoint
        until(lambda: not database.is_running())
    assert outcome(account, upload) == undisturbed


def test_every_task_is_delivered_twice(server, account, export, undisturbed):
    worker = server.child("worker")
    with server.at_its_sockets(), redis.Redis(unix_socket_path="redis.sock", protocol=2) as broker:
        worker.suspend()
        until(lambda: not broker.info("clients")["blocked_clients"])
        upload = account.send(export)
        queued = [(key, message) for key in broker.keys("cpu*") for message in broker.lrange(key, 0, -1)]
        [(key, message)] = [(key, json.loads(each)) for key, each in queued if upload["job"].encode() in each]
        message["properties"]["delivery_tag"] = "again"
        broker.lpush(key, json.dumps(message))
        worker.resume()
    assert outcome(account, upload) == undisturbed
    assert account.get(f"jobs/{upload['job']}/")["attempts"] == 1


def test_one_file_is_uploaded_twice_at_once(account, export, undisturbed):
    with ThreadPoolExecutor(2) as pool:
        uploads = list(pool.map(account.send, [export, export]))
    assert outcome(account, *uploads) == undisturbed


def test_a_file_that_always_crashes_its_worker_fails_alone(account, export, undisturbed, tmp_path):
    poison = account.send(records.archive(tmp_path, "a").rename(tmp_path / "poison.zip"))
    sound = account.send(export)
    ended = account.ended(f"uploads/{poison['id']}/")
    assert ended["status"] == "failed"
    assert "The worker stopped" in ended["error"]
    account.post(f"uploads/{poison['id']}/discard-original/")
    assert outcome(account, sound) == undisturbed


def test_the_disk_fills_up(server, account, export, undisturbed, skip_unless_ci):
    if server.command[0] != "nsenter":
        skip_unless_ci("This system allows no private mount, so no disk can be filled.")
    filler = Path(f"/proc/{server.process.pid}/root{server.home}/filler")
    worker = server.child("worker")
    worker.suspend()
    upload = account.send(export)
    with pytest.raises(OSError, match="No space"), filler.open("wb", buffering=0) as file:
        for _ in range(601):
            file.write(bytes(2**20))
    os.truncate(filler, filler.stat().st_size - 200_000)  # too little for the export
    worker.resume()

    with export.open("rb") as file:
        refused = account.request("POST", "uploads/", files={"file": file})
    ended = patiently(lambda: account.ended(f"uploads/{upload['id']}/"))
    filler.unlink()
    assert (refused.status_code, "disk is full" in refused.text) == (507, True)
    assert (ended["status"], "disk is full" in ended["error"]) == ("failed", True)
    assert account.rows("patients/") == []
    assert outcome(account, account.post(f"uploads/{upload['id']}/retry/")) == undisturbed

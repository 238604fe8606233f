"""A name is planted wherever one can hide, in every format, and then searched for wherever one could end up."""

import base64
import importlib
import shutil
import threading
from contextlib import contextmanager
from pathlib import Path

import redis
from psycopg import sql

from tests import builders
from tests.builders import records

NAME = "Ottoline Vexmarrow"
MODULES = [importlib.import_module(f"tests.builders.{path.stem}") for path in Path(builders.__path__[0]).glob("*.py")]


def spellings(word):
    for cased in (word, word.lower(), word.upper()):
        yield from (cased.encode(), cased.encode("utf-16-le"), cased.encode().hex().encode())
        for offset in range(3):
            yield base64.b64encode(b"." * offset + cased.encode())[4 if offset else 0 : 12]


TRACES = {trace for word in NAME.split() for trace in spellings(word)}


def holds_name(content):
    return any(trace in content for trace in TRACES)


def planted_exports(folder):
    for module in MODULES:
        if hasattr(module, "planted"):
            (own := folder / module.__name__).mkdir()
            module.planted(own, NAME)
            yield Path(shutil.make_archive(str(folder / f"{NAME} {module.__name__}"), "zip", own))


@contextmanager
def overhearing_redis(server):
    """Every command that Redis is given, since it keeps most of them only for a moment."""
    heard = []
    with server.at_its_sockets():
        listener, speaker = (redis.Redis(unix_socket_path="redis.sock", protocol=2) for _ in range(2))
        speaker.ping()
        monitor = listener.monitor().__enter__()

    def listen():
        while not heard or heard[-1] != "ECHO over":
            heard.append(monitor.next_command()["command"])

    thread = threading.Thread(target=listen, daemon=True)
    thread.start()
    yield heard
    speaker.echo("over")
    thread.join(60)


def every_row(server):
    with server.database() as database:
        for (table,) in database.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'").fetchall():
            rows = database.execute(sql.SQL("SELECT row::text FROM {} row").format(sql.Identifier(table)))
            yield table, "".join(text for (text,) in rows).encode()


def test_the_name_is_nowhere(server, tmp_path):
    account = server.bootstrap("planted", "planter")
    exports = list(planted_exports(tmp_path))
    assert len(exports) >= 8
    broken = records.write(tmp_path, NAME.replace(" ", "_"), comments=[NAME])
    broken[1].write_bytes(b"\0")
    (tmp_path / f"{NAME}.{NAME[-9:]}").write_text(f"Dear {NAME},")
    failing = [records.pack(tmp_path / f"{NAME}.zip", broken), tmp_path / f"{NAME}.{NAME[-9:]}"]

    with overhearing_redis(server) as heard:
        fields = [{"patient": f"{NAME} {number}", "password": NAME} if number % 2 else {} for number in range(99)]
        sent = [account.send(path, fs=1000, unit="mV", **given) for path, given in zip(exports, fields, strict=False)]
        assert [account.ended(f"uploads/{upload['id']}/")["status"] for upload in sent] == ["done"] * len(sent)
        failed = [account.upload(path, patient_pattern=NAME) for path in failing]
        assert [upload["status"] for upload in failed] == ["failed", "failed"]
        assert len(account.post("patients/find/", {"identifier": f"{NAME} 1"})["results"]) == 1
        cohort = account.post("cohorts/", {"name": "Everyone"})
        assert account.ended(f"cohorts/{cohort['id']}/report/")["counts"]["electrograms"]
        replies = [
            *account.every_reply(),
            ("unknown address", account.request("GET", f"patients/{NAME}/").content),
            (
                "bad pattern",
                account.request(
                    "POST", f"uploads/{failed[0]['id']}/retry/", json={"patient_pattern": f"({NAME}"}
                ).content,
            ),
        ]

    assert [route for route, content in replies if holds_name(content)] == []
    assert len(heard) > 20
    assert not holds_name(" ".join(heard).encode())
    assert [table for table, content in every_row(server) if holds_name(content)] == []

    def files_with_name():
        found = []
        for path in [server.output, *server.home.rglob("*")]:
            if holds_name(str(path.relative_to(server.home.parent)).encode()) or holds_name(contents(path)):
                found.append(path)
        return found

    # Only the originals that failed, which wait for another try. That they are found shows that the search works.
    assert {path.parent.name for path in files_with_name()} == {upload["id"] for upload in failed}
    for upload in failed:
        account.post(f"uploads/{upload['id']}/discard-original/")
    assert not list(server.home.glob(f"files/{account.get('')['id']}/quarantine/*/*"))


def contents(path):
    try:
        return path.read_bytes() if path.is_file() else b""
    except FileNotFoundError:  # PostgreSQL is running
        return b""

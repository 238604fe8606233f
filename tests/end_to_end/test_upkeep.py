"""Backup, restore, upgrade and doctor, through the command."""

import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from tests.builders import rhythms
from tests.support.server import Account, Server

_CHANGED_BY_LOOKING = ("audit-events", "tokens", "all-data")


def everything(account):
    return [reply for reply in account.every_reply() if not reply[0].startswith(_CHANGED_BY_LOOKING)]


def promote_a_model(account):
    label_set = account.post("label-sets/", {"name": "Rate", "kind": "electrogram", "classes": rhythms.CLASSES})["id"]
    labels = [{"segment": s["id"], "label": rhythms.truth(s)} for s in account.rows("segments/", kind="electrogram")]
    account.post(f"label-sets/{label_set}/labels/", labels)
    dataset = account.post("datasets/", {"name": "All", "label_set": label_set})["id"]
    run = account.post("training-runs/", {"dataset": dataset, "recipe": "egm-boosted-trees", "settings": {"trees": 3}})
    model = account.ended(f"training-runs/{run['id']}/")["model"]
    account.post(f"models/{model}/promote/")
    assert account.ended(f"jobs/{account.get(f'models/{model}/')['scoring']}/")["status"] == "done"


@pytest.fixture(scope="module")
def accounts(server, tmp_path_factory):
    made = []
    for slug in ("north", "south"):
        made.append(account := server.bootstrap(slug, f"{slug}-admin"))
        account.upload(rhythms.archive(tmp_path_factory.mktemp(slug), "1", "2"), patient_pattern=r"\d")
        if slug == "north":
            promote_a_model(account)
        cohort = account.post("cohorts/", {"name": "Everyone"})
        account.ended(f"cohorts/{cohort['id']}/report/")
    return made


@pytest.fixture(scope="module")
def backup(server, accounts, tmp_path_factory):
    path = tmp_path_factory.mktemp("backups") / "a backup.tar"
    finished = server.run("backup", "--out", path)
    assert finished.returncode == 0, finished.stderr
    return path


@pytest.fixture(scope="module")
def restored(backup, tmp_path_factory):
    """In a home too deep for a socket's path."""
    (folder := tmp_path_factory.mktemp("restored") / ("deep " * 20).strip()).mkdir()
    copy = Server(folder, EGMLAB_WORKERS="1")
    finished = copy.run("restore", backup)
    assert finished.returncode == 0, finished.stderr
    return copy


def test_a_restored_server_gives_every_organization_the_same_replies(accounts, backup, restored):
    assert backup.stat().st_mode & 0o077 == 0
    restored.start()
    try:
        for account in accounts:
            there = Account(restored, account.slug, account.user, account.password, account.token)
            assert everything(there) == everything(account)
            assert there.post("patients/find/", {"identifier": "1"})["results"] == account.rows("patients/")[:1]
    finally:
        restored.stop()


def test_the_systems_own_postgresql_is_backed_up_and_restored(tmp_path_factory, skip_unless_ci):
    if not (shutil.which("postgres") or list(Path("/usr/lib/postgresql").glob("*/bin/postgres"))):
        skip_unless_ci("The system has no PostgreSQL.")
    first, second = (Server(tmp_path_factory.mktemp("system"), EGMLAB_PROGRAMS="") for _ in range(2))
    file = first.home.with_name("backup.tar")
    for server, command in (
        (first, ("bootstrap", "--org", "east", "--user", "eve")),
        (first, ("backup", "--out", file)),
        (second, ("restore", file)),
        (second, ("quota", "--org", "east")),
    ):
        finished = server.run(*command)
        assert finished.returncode == 0, finished.stderr


def test_a_restore_overwrites_nothing(backup, restored):
    finished = restored.run("restore", backup)
    assert (finished.returncode, "There is data here already" in finished.stderr) == (1, True)


def test_a_damaged_backup_is_refused(backup, tmp_path):
    with tarfile.open(backup) as archive:
        place = next(member for member in archive if member.name.startswith("files/")).offset_data + 100
    content = bytearray(backup.read_bytes())
    content[place] ^= 1
    (tmp_path / "flipped.tar").write_bytes(content)
    (tmp_path / "cut.tar").write_bytes(content[:place])
    empty = Server(tmp_path)
    assert "does not match its checksum" in empty.run("restore", tmp_path / "flipped.tar").stderr
    assert "not a whole EGMlab backup" in empty.run("restore", tmp_path / "cut.tar").stderr
    assert not list((empty.home / "files").iterdir())


def test_an_upgrade_comes_after_a_backup(restored):
    manage = [sys.executable, Path(__file__).parents[2] / "manage.py"]
    subprocess.run([*manage, "migrate", "sessions", "zero"], env=restored.env, check=True, capture_output=True)
    finished = restored.run("quota", "--org", "north", "--jobs", "2")
    assert "Running jobs: 0, of 2." in finished.stdout, finished.stderr
    [kept] = (restored.home / "backups").iterdir()
    with tarfile.open(kept) as archive:
        assert b'"sessions"' not in archive.extractfile("manifest.json").read()


def test_the_doctor_finds_one_changed_bit(server, restored):
    assert (healthy := server.run("doctor")).returncode == 0, healthy.stdout
    file = next((restored.home / "files").rglob("signals-1.h5"))
    content = bytearray(file.read_bytes())
    content[-1] ^= 1
    file.write_bytes(content)
    finished = restored.run("doctor")
    [problem] = [line for line in finished.stdout.splitlines() if line.startswith("problem")]
    assert (finished.returncode, file.parent.name in problem, "checksum" in problem) == (1, True, True)

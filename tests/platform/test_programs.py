import sysconfig

import pytest

from egmlab_server.embedded import programs
from egmlab_server.embedded.processes import StartError


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a program that only prints its version on an otherwise empty system."""
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.delenv("EGMLAB_PROGRAMS", raising=False)
    monkeypatch.setattr(programs, "_DEBIAN", tmp_path / "debian")

    def install(place, version=""):
        path = tmp_path / place
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!/bin/sh\necho 'postgres (PostgreSQL) {version}'\n")
        path.chmod(0o755)
        return path

    return install


def test_the_systems_builds_come_before_the_packaged_ones(install, tmp_path, monkeypatch):
    packaged = programs.postgres_folder(tmp_path), programs.redis_server()
    install("debian/13/bin/postgres", "13.2")
    assert programs.postgres_folder(tmp_path) == packaged[0]
    debian, redis = install("debian/15/bin/postgres", "15.4"), install("bin/redis-server")
    assert (programs.postgres_folder(tmp_path), programs.redis_server()) == (debian.parent, str(redis))
    monkeypatch.setenv("EGMLAB_PROGRAMS", "packaged")
    assert (programs.postgres_folder(tmp_path), programs.redis_server()) == packaged


def test_a_home_keeps_the_version_that_made_it(install, tmp_path):
    packaged = programs.postgres_folder(tmp_path)
    install("bin/postgres", "18.0")
    (tmp_path / "PG_VERSION").write_text("16\n")
    assert programs.postgres_folder(tmp_path) == packaged
    (tmp_path / "PG_VERSION").write_text("17\n")
    with pytest.raises(StartError, match="needs PostgreSQL 17"):
        programs.postgres_folder(tmp_path)


def test_an_active_environment_does_not_hide_the_systems_redis(tmp_path, monkeypatch):
    (tmp_path / "redis-server").touch(0o755)
    monkeypatch.delenv("EGMLAB_PROGRAMS", raising=False)
    monkeypatch.setenv("PATH", f"{sysconfig.get_path('scripts')}:{tmp_path}")
    assert programs.redis_server() == str(tmp_path / "redis-server")

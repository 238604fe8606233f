import pytest

from egmlab_server.embedded import processes
from egmlab_server.home import Home

# Says "first", and then "second" once there is a file called "go".
TALKER = ["sh", "-c", "echo first; until [ -e go ]; do sleep 0.02; done; echo second; sleep 60"]


@pytest.fixture
def talker(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "home", lambda: Home(tmp_path))
    process = processes.Process("talker", TALKER, tmp_path, patience_s=0)
    process.start()
    process.wait_until(lambda: process.log.read_text() == "first\n")
    yield process
    process.finish_stopping()


def test_a_long_log_moves_aside_while_its_process_goes_on_writing(talker, tmp_path, monkeypatch):
    older = tmp_path / "logs" / "talker.log.1"
    talker.rotate_log()
    assert not older.exists()

    monkeypatch.setattr(processes, "_LOG_BYTES", 5)
    talker.rotate_log()
    (tmp_path / "go").touch()
    talker.wait_until(lambda: talker.log.stat().st_size)
    assert (older.read_text(), talker.log.read_text()) == ("first\n", "second\n")

    talker.rotate_log()
    assert (older.read_text(), talker.log.read_text()) == ("second\n", "")


def test_a_log_that_cannot_be_moved_is_kept(talker, tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "_LOG_BYTES", 5)
    (tmp_path / "logs" / "talker.log.1").symlink_to("/dev/full")
    talker.rotate_log()
    assert talker.log.read_text() == "first\n"

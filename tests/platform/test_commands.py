"""The commands that need no server."""

import json
import subprocess
import sys

import pandas as pd
import pytest

from egmlab_server.cli import main
from tests.builders import carto, records


@pytest.fixture
def egmlab_command(monkeypatch, capsys):
    """Runs the command in this process, and gives how it ended and what it printed."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["egmlab", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, capsys.readouterr().out

    return run


def test_the_command_and_the_package_load_nothing_heavy():
    script = "import sys, egmlab, egmlab_server.cli; print(*{'django', 'torch', 'numpy', 'celery'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


def test_analyze_writes_markers_and_a_report_that_needs_no_network(egmlab_command, tmp_path):
    code, printed = egmlab_command("analyze", records.archive(tmp_path, "a", cycle_ms=200), "--out", tmp_path / "out")
    assert (code, printed.splitlines()[1]) == (0, "10 electrograms, 10 usable.")
    table = pd.read_csv(tmp_path / "out" / "markers.csv")
    assert table[["start_ms", "channel"]].values.tolist() == [
        [ms, name] for ms in (0, 5000) for name in records.BIPOLES
    ]
    assert table["df_hz"].tolist() == pytest.approx([5] * 10, abs=0.05)
    report = (tmp_path / "out" / "report.html").read_text()
    assert "not a medical device" in report
    assert "<script src" not in report
    assert "<link" not in report.partition("<script>")[0]


def test_analyze_writes_no_name(egmlab_command, tmp_path):
    (tmp_path / "in").mkdir()
    assert (
        egmlab_command("analyze", carto.planted(tmp_path / "in", "Zebulon Quixwort"), "--out", tmp_path / "out")[0] == 0
    )
    assert [path.name for path in (tmp_path / "out").iterdir() if "quixwort" in path.read_text().lower()] == []


def test_analyze_reports_an_export_without_bipoles(egmlab_command, tmp_path):
    export = records.archive(tmp_path, "a", names=["V1", "V2", "V3", "V4", "V5"])
    assert egmlab_command("analyze", export, "--out", tmp_path / "out")[0] == 0
    assert "No bipolar channel" in (tmp_path / "out" / "report.html").read_text()


def test_a_simulated_export_is_called_simulated_everywhere(egmlab_command, tmp_path):
    assert egmlab_command("simulate", "--out", tmp_path, "--patients", 1, "--sites", 4)[0] == 0
    [procedure] = json.loads(egmlab_command("inspect", tmp_path / "sim-001.zip", "--json")[1])["procedures"]
    assert (procedure["system"], procedure["simulated"], procedure["recordings"]) == ("carto", True, 4)
    assert "Simulated" in egmlab_command("inspect", tmp_path / "sim-001.zip")[1]
    egmlab_command("analyze", tmp_path / "sim-001.zip", "--out", tmp_path)
    assert pd.read_csv(tmp_path / "markers.csv")["simulated"].all()
    assert "Simulated data." in (tmp_path / "report.html").read_text()


def test_anonymize_writes_a_bundle_and_its_receipt(egmlab_command, tmp_path):
    export, bundle = records.archive(tmp_path, "Quixwort"), tmp_path / "out.egmlab"
    code, printed = egmlab_command("anonymize", export, "--out", bundle, "--key", tmp_path / "key", "--patient", "7")
    assert (code, printed.splitlines()[0]) == (0, "Kept: channel names, signals")
    assert b"Quixwort" not in bundle.read_bytes()
    assert "CS 1-2, CS 3-4" in egmlab_command("inspect", bundle)[1]


def test_an_error_is_one_plain_line(egmlab_command, tmp_path):
    (tmp_path / "empty.zip").touch()
    assert "empty" in egmlab_command("inspect", tmp_path / "empty.zip")[0].partition("empty.zip")[2]
    export = records.archive(tmp_path, "a")
    assert "not a valid expression" in egmlab_command("analyze", export, "--out", tmp_path, "--patient-pattern", "(")[0]
    assert "Not a directory" in egmlab_command("analyze", export, "--out", export / "under")[0]

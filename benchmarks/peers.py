"""Peers that cannot share EGMlab's environment. pyCEPS is under the GPL, so it only ever runs as another program."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

PYCEPS = "pyceps==1.1.3"
_HOME = Path(__file__).parent / ".peers"


def pyceps_python() -> Path:
    """The interpreter of an environment with pyCEPS, which is made at first use."""
    home = _HOME / "pyceps"
    python, installed = home / "bin" / "python", home / "installed"
    if not installed.exists() or installed.read_text() != PYCEPS:
        print(f"Installing {PYCEPS} in {home} ...", flush=True)
        _run([sys.executable, "-m", "venv", home])
        _run([python, "-m", "pip", "install", PYCEPS])
        installed.write_text(PYCEPS)
    return python


def run_pyceps(script: str, *arguments: object) -> Any:
    """Run a script that uses pyCEPS, and return what it left in its variable `result`, through JSON."""
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder) / "result.json"
        ending = f"\nimport json, pathlib\npathlib.Path({str(answer)!r}).write_text(json.dumps(result))"
        _run([pyceps_python(), "-I", "-c", script + ending, *arguments], cwd=folder)
        return json.loads(answer.read_text())


def _run(command: list[object], cwd: str | None = None) -> None:
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise SystemExit(f"The peer failed:\n{done.stderr[-2000:]}")

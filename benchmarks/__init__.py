"""Speed, memory and accuracy beside peers. `python -m benchmarks [NAME ...]` runs them."""

import os
import time
from collections.abc import Callable
from pathlib import Path


def data_folder() -> Path:
    """The folder of real public recordings."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("EGMLAB_TEST_DATA", default)).resolve()
    if not (folder / "iafdb.zip").exists():
        raise SystemExit("The real recordings are missing: set EGMLAB_TEST_DATA (see docs/development.md).")
    return folder


def cpu_seconds(work: Callable[..., object], *given: object) -> float:
    began = time.process_time()
    work(*given)
    return time.process_time() - began

"""Run the named benchmarks, or all, each in a process of its own and on one thread."""

import os
import subprocess
import sys
from pathlib import Path

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def main(chosen: list[str]) -> int:
    modules = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    known = [module.stem for module in modules if "\ndef main(" in module.read_text()]
    if unknown := set(chosen) - set(known):
        raise SystemExit(f"No benchmark is called {', '.join(sorted(unknown))}. Choose from: {', '.join(known)}.")
    failures = 0
    for name in chosen or known:
        print(f"\n== {name}", flush=True)
        command = [sys.executable, "-c", f"from benchmarks.{name} import main; main()"]
        failures += subprocess.run(command, env=os.environ | ONE_THREAD, check=False).returncode != 0
    return failures


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""How an import ended, told alike for this machine and for a server."""

from collections.abc import Sequence

from egmlab.analysis.formatting import counted
from egmlab_server.cli.options import warn


def tell(name: str, status: str, error: str, warnings: Sequence[str], patients: int) -> None:
    for warning in warnings:
        warn(f"{name}: {warning}")
    outcome = f"done, {counted(patients, 'patient')}." if status == "done" else f"{status}. {error}"
    print(f"{name}: {outcome}", flush=True)

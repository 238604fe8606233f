"""The parts of a server that is spread over several machines or containers, one command each."""

import fcntl
import os
import runpy
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from egmlab_server import parts
from egmlab_server.cli.options import fail, refusing

commands = typer.Typer()

# With these unset, each part would make up a database or keys of its own.
_SHARED = ("DATABASE_URL", "REDIS_URL", "EGMLAB_SECRET_KEY", "EGMLAB_MASTER_KEY")


@commands.command()
def migrate() -> None:
    """Deployed: make or upgrade the tables, before the other parts start."""
    _set_up("DATABASE_ADMIN_URL")
    from egmlab_server import safety
    from egmlab_server.upkeep import upgrade

    with safety.exiting():
        safety.check_before_migrating()
        safety.check_admin_role()
        upgrade.migrate(after_backup=False)
        safety.check_stored_data()
        safety.mark_store()
    print("The database is up to date.")


@commands.command()
def web(
    bind: Annotated[str, typer.Option(help="The address and port to listen on.")] = "127.0.0.1:8000",
    processes: Annotated[int, typer.Option(min=1, help="Each serves eight requests at a time.")] = 2,
) -> None:
    """Deployed: run the site and the API alone."""
    _run(*parts.web(bind, processes))


@commands.command()
def worker(
    queues: Annotated[str, typer.Option(help="cpu, gpu, or both with a comma.")] = "cpu,gpu",
    processes: Annotated[int, typer.Option(min=1, envvar="EGMLAB_WORKERS", help="Jobs at a time.")] = 1,
) -> None:
    """Deployed: run a worker alone."""
    if processes > 1:  # each would start a thread for every core
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(name, "1")
    _run(*parts.worker(queues, processes))


@commands.command()
def scheduler() -> None:
    """Deployed: run the scheduler alone. There must be only one."""
    _run(*parts.SCHEDULER)


def _set_up(*also_needed: str) -> None:
    import django
    from django.core.exceptions import ImproperlyConfigured

    if missing := [name for name in (*_SHARED, *also_needed) if not os.environ.get(name)]:
        fail(f"Set {', '.join(missing)}. To run everything on one machine with no settings, use: egmlab serve")
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "egmlab_server.settings")
    with refusing(ImproperlyConfigured):
        django.setup()


def _run(program: str, *arguments: str) -> None:
    """In this process, so that it gets the container's signals."""
    _set_up()
    from django.conf import settings

    from egmlab_server import safety

    safety.exit_if_unsafe()
    with safety.exiting():
        safety.check_store_is_shared()
    _use_scratch(settings.EGMLAB_SCRATCH)
    sys.argv = [program, *arguments]
    runpy.run_module(program, run_name="__main__")


def _use_scratch(folder: Path) -> None:
    """Originals pass through it, so what a killed process left goes now, unless another part shares this home."""
    in_use = os.open(folder.with_suffix(".lock"), os.O_CREAT | os.O_RDONLY, 0o600)  # held until this process ends
    with suppress(BlockingIOError):
        fcntl.flock(in_use, fcntl.LOCK_EX | fcntl.LOCK_NB)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(mode=0o700, exist_ok=True)
    fcntl.flock(in_use, fcntl.LOCK_SH)
    tempfile.tempdir = os.environ["TMPDIR"] = str(folder)

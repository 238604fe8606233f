"""The `egmlab` command. Each command imports what it needs when it runs, so that `--help` answers at once."""

import sys
from typing import Annotated

import typer

import egmlab
from egmlab_server.cli import deployment, offline, server, upkeep

app = typer.Typer(
    help=f"Electrograms of heart ablations, from an export to results. {egmlab.NOTICE}",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(server.commands)
app.add_typer(offline.commands)
app.add_typer(upkeep.commands)
app.add_typer(deployment.commands)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"egmlab {egmlab.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    pass


def main() -> None:
    try:
        app(prog_name="egmlab")
    except egmlab.ReadError as error:
        hints = " ".join(f"--{need.replace('_', '-')}" for need in error.needs)
        sys.exit(f"Error: {error}" + (f" (see {hints})" if hints else ""))
    except OSError as error:
        sys.exit(f"Error: {error.strerror or error}" + (f": {error.filename}" if error.filename else ""))

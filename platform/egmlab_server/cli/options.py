"""Options that several commands share, and how they end and show progress."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, NoReturn

from typer import Argument, Option

Export = Annotated[Path, Argument(exists=True, help="A file, folder or archive.", show_default=False)]
Patient = Annotated[str | None, Option(help="The hospital's identifier, for all records.")]
Pattern = Annotated[str | None, Option(help="A regular expression whose match in a record's name is the patient.")]
Password = Annotated[str | None, Option(envvar="EGMLAB_ARCHIVE_PASSWORD", help="Of an encrypted archive.")]
Rate = Annotated[float | None, Option(help="The sampling rate in Hz, of a table that does not state it.")]
Unit = Annotated[str | None, Option(help="The unit, such as mV, of a table that does not state it.")]
Port = Annotated[int, Option(min=0, max=65535, help="On 127.0.0.1. With 0, any that is free.")]
Slug = Annotated[str, Option("--org", help="The organization's short name.", show_default=False)]


def fail(message: object) -> NoReturn:
    sys.exit(f"Error: {message}")


def warn(message: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)


@contextmanager
def refusing(*errors: type[Exception]) -> Iterator[None]:
    """End with the message of an error that is meant for the user."""
    try:
        yield
    except errors as error:
        fail(error)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that sets the share that is done."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task(title, total=1)
        yield lambda share: bar.update(task, completed=share)
        bar.update(task, completed=1)

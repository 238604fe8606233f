"""The commands that run the server, or use its database."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from egmlab_server.cli.options import Password, Patient, Pattern, Port, Rate, Slug, Unit, refusing

if TYPE_CHECKING:
    from egmlab_server.embedded import Stack

commands = typer.Typer()


@commands.command()
def serve(port: Port = 8000) -> None:
    """Run the site, the API, a worker and the scheduler, until Ctrl-C."""
    with _server(port):
        from apps.organizations.models import Organization

        if not Organization.objects.exists():
            print("To sign in, first run in another terminal: egmlab bootstrap --org SLUG --user NAME", flush=True)


@commands.command()
def demo(
    port: Port = 8000,
    data: Annotated[
        Path | None, typer.Option(exists=True, help="An export to load in place of simulated ones.")
    ] = None,
    patient_pattern: Pattern = None,
) -> None:
    """Serve, load a simulated hospital, and print a sign-in."""
    with _server(port) as (stack, address):
        from egmlab_server.cli import demonstration

        demonstration.run(stack, address, data, patient_pattern)


@commands.command()
def bootstrap(
    org: Slug,
    user: Annotated[str, typer.Option(help="The user's name.", show_default=False)],
    name: Annotated[str, typer.Option(help="The full name of a new organization.")] = "",
    operator: Annotated[bool, typer.Option("--operator", help="The user may also make organizations.")] = False,
    reset_password: Annotated[bool, typer.Option("--reset-password", help="Give the user a new password.")] = False,
) -> None:
    """Make an organization and an admin of it. The last line of output is an API token."""
    with using_services():
        from apps.accounts import services
        from apps.organizations.tenancy import organization_scope

        member = services.bootstrap(org, user, name=name, operator=operator)
        with organization_scope(member.membership.organization):
            password = member.password or (reset_password and services.new_password(member.membership.user))
            _, token = services.issue_token(member.membership, "egmlab bootstrap")
    print(f"{user} is an admin of {org}.")
    print(f"Password: {password}" if password else "The password is as it was.")
    print(f"API token:\n{token}")


@commands.command("import")
def import_(
    paths: Annotated[list[Path], typer.Argument(exists=True, help="Files, folders or archives.", show_default=False)],
    org: Slug,
    patient: Patient = None,
    patient_pattern: Pattern = None,
    password: Password = None,
    fs: Rate = None,
    unit: Unit = None,
    server: Annotated[
        str | None, typer.Option(metavar="URL", help="Send them to this server. Run it again to resume.")
    ] = None,
    token: Annotated[str | None, typer.Option(envvar="EGMLAB_TOKEN", help="An API token, for --server.")] = None,
) -> None:
    """Upload exports from this machine, and wait until they are analysed."""
    options = {"patient": patient, "patient_pattern": patient_pattern, "password": password, "fs": fs, "unit": unit}
    if server is not None:
        from egmlab_server.cli import remote

        with refusing(remote.RemoteError):
            succeeded = remote.import_(remote.Server(server, org, token), paths, options)
        raise typer.Exit(0 if succeeded else 1)
    with using_services() as stack:
        from egmlab_server.cli import importing

        organization = importing.organization_called(org)
        uploads = [importing.send(organization, group, **options) for group in importing.grouped(paths)]
        if stack.in_charge:
            stack.start_workers()
        succeeded = importing.wait_and_tell(stack, organization, uploads)
    raise typer.Exit(0 if succeeded else 1)


@contextmanager
def using_services(*, port: int | None = None, migrate: bool = True) -> Iterator["Stack"]:
    from egmlab_server.embedded import StartError, services

    with refusing(StartError), services(port=port, migrate=migrate) as stack:
        from apps.common.errors import Refused

        with refusing(Refused):
            yield stack


@contextmanager
def _server(port: int) -> Iterator[tuple["Stack", str]]:
    """Start everything, run the body, then keep serving."""
    from egmlab_server.home import home

    with suppress(KeyboardInterrupt), using_services(port=port) as stack:
        stack.start_workers()
        address = stack.start_web()
        print(f"EGMlab is running at {address} with its data in {home().path}. Ctrl-C stops it.", flush=True)
        yield stack, address
        while True:
            stack.tend()
            time.sleep(0.5)

"""The operator's commands."""

from pathlib import Path
from typing import Annotated

import typer

from egmlab_server.cli.options import Slug, fail, warn
from egmlab_server.cli.server import using_services

commands = typer.Typer()


@commands.command()
def backup(out: Annotated[Path, typer.Option(help="A new tar file.", show_default=False)]) -> None:
    """Write the database, the files and the keys to one file. The server may be running."""
    with using_services():
        from egmlab.analysis.formatting import counted
        from egmlab_server.upkeep import backup

        outcome = backup.write(out)
    print(f"Wrote {out}, with {counted(outcome.files, 'stored file')}. It holds the keys, so keep it safe.")
    if outcome.unread_uploads:
        warn(f"Originals hold identifiers, and are left out: {counted(outcome.unread_uploads, 'upload')} not yet read.")
    if outcome.damaged:
        fail(f"These stored files were missing or damaged already: {', '.join(outcome.damaged[:20])}")


@commands.command()
def restore(file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="From egmlab backup.")]) -> None:
    """Fill an empty home, or an empty database and store, from a backup."""
    with using_services(migrate=False) as stack:
        from egmlab_server.upkeep import restore

        if not stack.in_charge:
            fail("A server is running on this home. Stop it, or set EGMLAB_HOME to an empty folder.")
        manifest = restore.restore(file)
    print(f"Restored the backup of {manifest['made_at'][:16].replace('T', ' ')} UTC.")


@commands.command()
def doctor(quick: Annotated[bool, typer.Option("--quick", help="Check files' sizes, not checksums.")] = False) -> None:
    """Check the services, the settings and every stored file. Exits with 1 if there is a problem."""
    levels = set()
    with using_services(migrate=False):
        from egmlab_server.upkeep import doctor, upgrade

        if not upgrade.applied():
            fail("The database is empty. Start the server once, or check EGMLAB_HOME and DATABASE_URL.")
        for finding in doctor.examine(read_files=not quick):
            print(f"{finding.level:<8} {finding.subject:<9} {finding.text}", flush=True)
            levels.add(finding.level)
    raise typer.Exit(1 if "problem" in levels else 0)


@commands.command()
def recover(
    user: Annotated[str, typer.Argument(help="The user's name.", show_default=False)],
    lost_phone: Annotated[bool, typer.Option("--lost-phone", help="Also turn off their two-factor codes.")] = False,
) -> None:
    """Print a link with which a user sets a new password, which also ends a lock-out."""
    with using_services():
        from apps.accounts.recovery import reset_link

        link = reset_link(user, drop_two_factor=lost_phone)
    where = ", after the server's address" if link.startswith("/") else ""
    print(f"Give {user} this link{where}. It works once, for two hours:\n{link}")


@commands.command()
def quota(
    org: Slug,
    storage_gb: Annotated[float | None, typer.Option(min=0, max=10**9, help="0 lifts the quota.")] = None,
    jobs: Annotated[int | None, typer.Option(min=0, max=10**6, help="Running at once; 0 lifts the quota.")] = None,
) -> None:
    """Show or set an organization's quotas."""
    given = {"storage_quota_bytes": storage_gb and round(storage_gb * 10**9), "running_jobs_quota": jobs}
    with using_services():
        from apps.custody.services import set_quotas
        from egmlab_server.cli.importing import organization_called

        changes = {name: int(value) or None for name, value in given.items() if value is not None}
        usage = set_quotas(organization_called(org), None, **changes)
    storage, places = usage["storage_quota_bytes"], usage["running_jobs_quota"]
    print(
        f"Storage: {usage['storage_bytes'] / 10**9:.3f} GB, " + (f"of {storage / 10**9:g}." if storage else "no quota.")
    )
    print(f"Running jobs: {usage['running_jobs']}, " + (f"of {places}." if places else "no quota."))

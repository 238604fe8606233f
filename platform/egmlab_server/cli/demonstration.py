"""`egmlab demo`: a hospital to explore, loaded through the real upload path. Import it once Django is set up."""

from pathlib import Path

import pandas as pd

from apps.accounts import services as accounts
from apps.cohorts import services as cohorts
from apps.cohorts.models import Cohort
from apps.common.storage import scratch_folder
from apps.organizations.models import Organization
from apps.organizations.tenancy import organization_scope
from apps.patients import services as patients
from apps.reports import services as reports
from egmlab_server.cli import demo_labels, importing
from egmlab_server.embedded import Stack

_USER = "demo"
_PATIENTS, _SITES = 6, 100


def run(stack: Stack, address: str, data: Path | None, patient_pattern: str | None) -> None:
    # Real exports get an organization of their own, so that they never mix with simulated ones.
    slug, name = ("local", "Local data") if data else ("demo", "Simulated hospital")
    organization = _sign_in(slug, name, address)
    truths: dict[str, pd.DataFrame] = {}
    if data:
        sent = [
            importing.send(organization, group, patient_pattern=patient_pattern) for group in importing.grouped([data])
        ]
    else:
        sent, truths = _simulate(organization)
    if sent:
        importing.wait_and_tell(stack, organization, sent)
    with organization_scope(organization):
        if not data:
            demo_labels.add(truths, _USER)
        cohort = Cohort.objects.filter(filter={}).last() or cohorts.create("All patients")
        if sent:
            reports.new_report(cohort)
    print(f"Ready: {address}", flush=True)


def _sign_in(slug: str, name: str, address: str) -> Organization:
    """Only its hash is kept, so the password is new at each start."""
    member = accounts.bootstrap(slug, _USER, name=name)
    with organization_scope(member.membership.organization):
        password = member.password or accounts.new_password(member.membership.user)
        _, token = accounts.issue_token(member.membership, "egmlab demo")
    print(f"\n  Address:   {address}admin/switch/{slug}/\n  User:      {_USER}\n  Password:  {password}")
    print(
        f"  API:       {address}api/v1/orgs/{slug}/\n  API token: {token}\n\nYou can sign in while it loads.",
        flush=True,
    )
    return member.membership.organization


def _simulate(organization: Organization) -> tuple[list[importing.Sent], dict[str, pd.DataFrame]]:
    """The uploads, and the truth of each by the patient's identifier."""
    from egmlab.simulation import write_export

    sent, truths = [], {}
    for number in range(1, _PATIENTS + 1):
        identifier = f"sim-{number:03}"
        with organization_scope(organization):
            loaded = patients.find(identifier)
        if not loaded:
            with scratch_folder() as folder:
                export = write_export(folder, number=number, sites=_SITES)
                truths[identifier] = pd.read_csv(export.with_suffix(".truth.csv"))
                _, upload = importing.send(organization, [export], patient=identifier)
            sent.append((f"Simulated patient {number}", upload))
    return sent, truths

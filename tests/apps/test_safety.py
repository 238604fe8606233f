"""What a server refuses to start with."""

import os
import runpy
from unittest import mock

import pytest
from django.core import checks
from django.db import connections, transaction
from django.test import override_settings

from apps.common.errors import Refused
from egmlab_server import safety
from egmlab_server.embedded import postgres
from egmlab_server.settings import address

OVER_HTTP = '[{"id": "a", "name": "A", "issuer": "http://id.example.org", "client_id": "", "client_secret": ""}]'


@pytest.fixture
def environment(monkeypatch):
    """Sets variables, and the settings that follow from them."""
    applied = []

    def apply(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        made = runpy.run_path(address.__file__) | runpy.run_path(address.__file__.replace("address.py", "accounts.py"))
        applied.append(override_settings(**{name: value for name, value in made.items() if name.isupper()}))
        applied[0].enable()

    yield apply
    applied[0].disable()


@pytest.mark.parametrize(
    ("variables", "advice"),
    [
        ({"EGMLAB_SECRET_KEY": "change me"}, "EGMLAB_SECRET_KEY is too easy"),
        ({"EGMLAB_MASTER_KEY": "x" * 64}, "EGMLAB_MASTER_KEY is too easy"),
        ({"EGMLAB_URL": "http://egmlab.example.org"}, "in clear"),
        ({"EGMLAB_ALLOWED_HOSTS": "egmlab.example.org"}, "in clear"),
        ({"EGMLAB_URL": "egmlab.example.org"}, "such as https://"),
        ({"EGMLAB_URL": "https://example.org/egmlab"}, "with no path"),
        ({"EGMLAB_URL": "https://example.org", "EGMLAB_ALLOWED_HOSTS": "*"}, "must name hosts"),
        ({"EGMLAB_OIDC_PROVIDERS": OVER_HTTP}, "must be an https:// address"),
    ],
)
def test_an_unsafe_setting_is_named(environment, variables, advice):
    environment(**variables)
    with pytest.raises(SystemExit, match=advice):
        safety.exit_if_unsafe()


def test_with_an_https_address_djangos_checks_for_deployment_pass_and_none_is_silenced(environment):
    environment(EGMLAB_URL="https://egmlab.example.org/")
    safety.exit_if_unsafe()
    assert checks.run_checks(tags=[checks.Tags.security], include_deployment_checks=True) == []


def test_a_role_that_can_become_a_stronger_one_is_refused():
    with postgres._connect() as superuser:
        superuser.execute("GRANT egmlab_admin TO egmlab")
        try:
            with pytest.raises(SystemExit, match="would not keep hospitals apart"):
                safety.exit_if_unsafe()
        finally:
            superuser.execute("REVOKE egmlab_admin FROM egmlab")


@pytest.mark.parametrize(
    "change", ["ALTER TABLE {} NO FORCE ROW LEVEL SECURITY", "CREATE POLICY everything ON {} USING (true)"]
)
def test_a_table_whose_policy_was_weakened_is_refused(change):
    owner = connections["admin"]
    with transaction.atomic("admin"), mock.patch("apps.organizations.policies.connections", {"default": owner}):
        owner.cursor().execute(change.format("patients_patient"))
        with pytest.raises(Refused, match="patients_patient"):
            safety.check_stored_data()
        transaction.set_rollback(True, "admin")


def test_another_master_key_is_refused(hospital):
    with override_settings(EGMLAB_MASTER_KEY=os.urandom(32).hex()), pytest.raises(SystemExit, match="master key"):
        safety.exit_if_unsafe()


def test_a_store_that_migrate_has_not_seen_is_refused(tmp_path):
    def store(name):
        folder = {"BACKEND": "apps.files.storage.FolderStorage", "OPTIONS": {"location": tmp_path / name}}
        return override_settings(STORAGES={"default": folder})

    with store("shared"):
        safety.mark_store()
        safety.check_store_is_shared()
    with store("own"), pytest.raises(Refused, match="same EGMLAB_S3_BUCKET"):
        safety.check_store_is_shared()

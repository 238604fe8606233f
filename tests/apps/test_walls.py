"""No hospital sees another's data. These tests walk every table, route and page, so new ones are covered at once."""

import re

import pytest
from django.apps import apps
from django.db import IntegrityError, ProgrammingError, connection
from rest_framework.test import APIClient

from apps.audit.models import AuditEvent
from apps.organizations.models import Owned
from apps.organizations.policies import serving_role_bypasses_policies
from apps.organizations.scoped_api import ScopedView
from apps.organizations.site import site
from apps.patients.models import Patient
from apps.procedures.models import Procedure
from tests.support.hospital import Hospital
from tests.support.routes import API, PAGES, ROUTES, specimen

GLOBAL_TABLES = re.compile(
    r"organizations_(user(_groups|_user_permissions)?|organization|membership)|accounts_token"
    r"|account_email(address|confirmation)|socialaccount_social(account|app|token)|mfa_authenticator"
    r"|django_(celery_beat_\w+|session|migrations|content_type|admin_log)|auth_(group(_permissions)?|permission)"
)
OWNED = [model for model in apps.get_models() if issubclass(model, Owned)]
SITE = ("admin/", "accounts/")  # a user's own account belongs to no organization
OPEN_TO_ANYONE = {"", "api/schema/", "api/docs/", "admin/login/"}


@pytest.fixture(scope="module")
def secrets(owner):
    """Every id of the owner's, and every pseudonym."""
    with owner.scope():
        ids = {str(id) for model in OWNED for id in model.objects.values_list("id", flat=True)}
        return ids | set(Patient.objects.values_list("pseudonym", flat=True)) | {owner.admin.membership.user.username}


def leaked(response, secrets):
    body = b"".join(response.streaming_content) if response.streaming else response.content
    return secrets & set(re.findall(r"[\w-]{9,}", body.decode(errors="replace")))


def query(statement, *parameters):
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters or None)
        return cursor.fetchall() if cursor.description else None


def test_every_table_is_global_or_has_one_forced_policy():
    tables = query(
        """SELECT relname, relrowsecurity AND relforcerowsecurity,
                  (SELECT array_agg(qual = with_check AND cmd = 'ALL') FROM pg_policies WHERE tablename = relname)
           FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'p', 'v', 'm')"""
    )
    walled = {name for name, forced, policies in tables if forced and policies == [True]}
    assert {name for name, *_ in tables if not GLOBAL_TABLES.fullmatch(name)} == walled
    assert walled == {model._meta.db_table for model in OWNED}
    assert not serving_role_bypasses_policies()


def test_a_query_that_forgets_its_organization_sees_no_row_of_another(owner, hospital):
    for model in OWNED:
        theirs = f"SELECT count(*) FROM {model._meta.db_table} WHERE organization_id = %s"
        with owner.scope():
            assert query(theirs, owner.organization.id) != [(0,)], (
                f"Add a {model.__name__} in tests/support/specimens/."
            )
        with hospital.scope():
            assert query(theirs, owner.organization.id) == [(0,)]
        assert query(f"SELECT count(*) FROM {model._meta.db_table}") == [(0,)]


def test_the_code_scopes_its_queries_too(owner, hospital):
    with hospital.scope():
        query("SELECT set_config('egmlab.organization', %s, true)", str(owner.organization.id))
        assert query("SELECT count(*) FROM patients_patient") != [(0,)]
        assert not Patient.objects.exists()


def test_a_nested_scope_gives_the_outer_one_back(owner, hospital):
    with hospital.scope():
        with owner.scope():
            assert Patient.objects.exists()
        assert query("SELECT count(*) FROM patients_patient") == [(0,)]


def test_no_row_can_be_written_for_another_organization_or_point_into_it(owner, hospital):
    theirs = specimen(owner, Patient)
    with pytest.raises(ProgrammingError, match="row-level security"), hospital.scope():
        Patient.objects.create(organization=owner.organization)
    with pytest.raises(IntegrityError), hospital.scope():
        Procedure.objects.create(patient_id=theirs.id, system="wfdb")


@pytest.mark.parametrize("statement", ["UPDATE {} SET action = ''", "DELETE FROM {}", "TRUNCATE {}"])
def test_the_audit_trail_cannot_be_changed(hospital, statement):
    with pytest.raises(ProgrammingError, match="permission denied"), hospital.scope():
        query(statement.format(AuditEvent._meta.db_table))


def test_every_route_is_scoped_or_known_to_be_open():
    assert all(issubclass(route.view.cls, ScopedView) for route in API)
    others = {route.pattern for route in ROUTES if route not in API and not route.pattern.startswith(SITE)}
    assert others == OPEN_TO_ANYONE - {"admin/login/"} | {"api/v1/orgs/", "api/v1/quotas/<slug:org>/"}


def test_no_route_answers_a_member_of_another_organization(owner, hospital, secrets):
    assert len(API) > 40
    for route in API:
        for method in route.methods:
            for client in (hospital.admin.api, hospital.admin.site):
                assert client.generic(method, route.address(owner)).status_code == 404, (method, route.pattern)
            # Their object's id, under the outsider's own organization.
            if "<uuid:id>" in route.pattern:
                response = hospital.admin.api.generic(
                    method, route.address(hospital, owner), headers={"Tus-Resumable": "1.0.0"}
                )
                assert response.status_code == 404, (method, route.pattern, response.content)
            elif method == "GET":
                response = hospital.admin.api.get(route.address(hospital))
                assert response.status_code < 500
                assert not leaked(response, secrets), route.pattern
    assert not leaked(hospital.admin.api.get("/api/v1/orgs/"), {str(owner.organization.id)})


def test_no_page_shows_a_member_of_another_organization_anything(owner, hospital, secrets):
    assert len(PAGES) >= len(site._registry)
    for route in PAGES:
        response = hospital.admin.site.get(route.address(hospital, owner))
        assert response.status_code == (404 if "<uuid:id>" in route.pattern else 200), route.pattern
        assert not leaked(response, secrets), route.pattern
    hospital.admin.page(f"switch/{owner.organization.slug}/", 404)
    hospital.admin.page("organizations/organization/", 403)


def test_nothing_answers_without_a_sign_in(owner):
    for route in API:
        for method in route.methods:
            assert APIClient().generic(method, route.address(owner)).status_code == 401, route.pattern
    for route in PAGES:
        assert "/admin/login/" in APIClient().get(route.address(owner)).url, route.pattern


def test_the_operator_sees_no_patient_without_a_membership(owner, secrets):
    operator = Hospital().admin
    type(operator.membership.user).objects.filter(id=operator.membership.user_id).update(is_superuser=True)
    another, newest_first = Hospital().organization, "?o=-3"
    assert another.slug in operator.page(f"organizations/organization/{newest_first}")
    assert operator.api.get(f"{owner.admin.base}patients/").status_code == 404
    operator.membership.delete()
    for route in PAGES:
        response = operator.site.get(route.address(owner))
        assert response.status_code == (200 if route.pattern == "admin/" else 403), route.pattern
        assert not leaked(response, secrets)


def test_files_lie_under_their_organization(owner):
    with owner.scope():
        files = [row.file for procedure in Procedure.objects.all() for row in procedure.recordings.all()]
    assert {name.split("/")[0] for name in files} == {str(owner.organization.id)}

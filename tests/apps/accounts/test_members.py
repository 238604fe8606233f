import io

from django.core.management import call_command
from rest_framework.test import APIClient

from apps.accounts import services
from apps.accounts.models import Token
from apps.accounts.services import bootstrap
from tests.support.hospital import Hospital


def test_a_token_is_stored_hashed_and_can_be_revoked(hospital):
    issued = hospital.admin.post("tokens/", {"name": "script"})
    client = APIClient(headers={"Authorization": f"Bearer {issued['token']}"})
    assert client.get(f"{hospital.admin.base}patients/").status_code == 200
    assert issued["token"] not in str(Token.objects.filter(id=issued["id"]).values().get())
    assert "token" not in hospital.admin.get(f"tokens/{issued['id']}/")
    hospital.admin.delete(f"tokens/{issued['id']}/")
    assert client.get(f"{hospital.admin.base}patients/").json()["error"]["code"] == "authentication_failed"


def test_only_an_admin_sees_the_tokens_of_others(hospital):
    viewer = hospital.member("viewer")
    assert (len(viewer.rows("tokens/")), len(hospital.admin.rows("tokens/"))) == (1, 2)
    theirs = next(token for token in hospital.admin.rows("tokens/") if token["username"].endswith("-admin"))
    viewer.delete(f"tokens/{theirs['id']}/", 404)


def test_a_user_of_two_organizations_switches_in_the_site_but_a_token_opens_one(hospital, record):
    other = Hospital()
    other.upload(record)
    name = hospital.admin.membership.user.username
    other.admin.post("members/", {"username": name, "role": "viewer", "existing": True}, 409)
    bootstrap(other.organization.slug, name)
    pseudonym = other.admin.rows("patients/")[0]["pseudonym"]
    assert hospital.admin.api.get(f"{other.admin.base}patients/").status_code == 404
    assert pseudonym not in hospital.admin.page("patients/patient/")
    hospital.admin.page(f"switch/{other.organization.slug}/", 302)
    assert pseudonym in hospital.admin.page("patients/patient/")


def test_a_new_member_signs_in_with_the_password_that_is_shown_once(hospital):
    name = f"new-{hospital.organization.slug}"
    member = hospital.admin.post("members/", {"username": name, "role": "researcher"})
    client = APIClient()
    assert client.post("/admin/login/", {"username": name, "password": member["password"]}).status_code == 302
    assert client.post(f"{hospital.admin.base}members/", {"username": "x", "role": "admin"}).status_code == 403
    hospital.admin.delete(f"members/{member['id']}/")
    assert client.get(f"{hospital.admin.base}patients/").status_code == 404


def test_the_last_admin_stays(hospital):
    route = f"members/{hospital.admin.membership.id}/"
    hospital.admin.patch(route, {"role": "viewer"}, 409)
    hospital.admin.delete(route, 409)
    services.bootstrap(hospital.organization.slug, f"second-{hospital.organization.slug}")
    assert hospital.admin.patch(route, {"role": "viewer"})["role"] == "viewer"


def test_a_change_from_the_site_needs_its_csrf_token(hospital):
    client = APIClient(enforce_csrf_checks=True)
    client.force_login(hospital.admin.membership.user)
    assert client.post(f"{hospital.admin.base}cohorts/", {"name": "x"}).status_code == 403


def test_the_trail_holds_uploads_views_and_changes(hospital, record):
    [patient] = hospital.upload(record)["patients"]
    viewer = hospital.member("viewer")
    viewer.get(f"patients/{patient}/results/")
    viewer.page(f"patients/patient/{patient}/")
    hospital.admin.patch("", {"name": "Renamed"})
    events = hospital.admin.rows("audit-events/")
    assert {"upload.received", "upload.original_deleted", "organization.changed"} <= {row["action"] for row in events}
    views = [(row["actor"], row["target"]) for row in events if row["action"] == "patient.viewed"]
    assert views == [(viewer.membership.user.username, patient)] * 2


def test_errors_have_one_shape_and_name_the_field(hospital):
    replies = [
        hospital.admin.post("cohorts/", {"filter": {"sex": ["X"]}}, 400),
        hospital.admin.get("patients/", 400, ordering="links__digest"),
        hospital.admin.get("segments/", 400, patient="nobody"),
        hospital.admin.get("nothing/", 404),
    ]
    assert all(set(reply["error"]) == {"code", "message", "fields"} for reply in replies)
    fields = [sorted(reply["error"]["fields"]) for reply in replies]
    assert fields == [["filter.sex.0", "name"], ["ordering"], ["patient"], []]


def test_the_schema_is_valid_and_the_migrations_are_complete():
    schema = io.StringIO()
    call_command("spectacular", "--validate", "--fail-on-warn", stdout=schema)
    assert "/api/v1/orgs/{org}/patients/{id}/results/" in schema.getvalue()
    call_command("makemigrations", "--check", "--dry-run", stdout=io.StringIO())
    assert APIClient().get("/healthz").json()["status"] == "ok"

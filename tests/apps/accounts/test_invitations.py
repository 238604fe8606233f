import uuid

import pytest
from django.utils import timezone

from apps.accounts import invitations
from apps.accounts.models import Invitation
from apps.organizations.models import User
from tests.support.hospital import Hospital

PASSWORD = "a long enough password"


def invite(admin, email="grace@example.org"):
    return admin.post("invitations/", {"email": email, "role": "reviewer"})


def join(browser, link, name=None):
    name = name or f"grace-{uuid.uuid4().hex[:8]}"
    browser.open(link, username=name, email="grace@example.org", password1=PASSWORD, password2=PASSWORD)
    return name


def roles(hospital):
    return {row["username"]: row["role"] for row in hospital.admin.rows("members/")}


def test_a_mailed_link_makes_one_member(hospital, visitor, outbox, trail):
    sent = invite(hospital.admin, "Grace@Example.org")
    assert sent["mailed"] and outbox[0].to == ["grace@example.org"] and sent["link"] in outbox[0].body
    with hospital.scope():
        assert sent["link"].split("/")[-2] not in str(Invitation.objects.values().get())
    browser = visitor().open(sent["link"])
    assert 'value="grace@example.org"' in browser.text
    join(browser, sent["link"], hospital.admin.membership.user.username)
    assert "already exists" in browser.text
    name = join(browser, sent["link"])
    assert (browser.at, roles(hospital)[name]) == ("/admin/", "reviewer")
    assert not User.objects.filter(username=join(visitor(), sent["link"])).exists()
    assert hospital.admin.rows("invitations/") == []
    assert sorted(trail(name)) == ["invitation.accepted", "member.added", "user.signed_in"]


def test_a_user_of_another_hospital_joins_only_by_their_own_click(visitor, user):
    other = Hospital()
    browser = visitor().sign_in(user).open(invite(other.admin)["link"])
    assert user["username"] not in roles(other)
    assert other.organization.name in browser.send(sure="yes").text
    assert roles(other)[user["username"]] == "reviewer"
    assert "a member of this organization already" in browser.open(invite(other.admin)["link"], sure="yes").text


@pytest.mark.parametrize("end", ["withdrawn", "expired", "replaced", "sender demoted", "another hospital"])
def test_a_link_that_has_ended_lets_nobody_in(hospital, visitor, end):
    sender = hospital.member("admin")
    sent = invite(sender)
    if end == "withdrawn":
        hospital.admin.delete(f"invitations/{sent['id']}/")
    elif end == "expired":
        with hospital.scope():
            Invitation.objects.update(expires_at=timezone.now())
    elif end == "replaced":
        invite(sender)
    elif end == "sender demoted":
        hospital.admin.patch(f"members/{sender.membership.id}/", {"role": "viewer"})
    else:
        sent["link"] = sent["link"].replace(hospital.organization.slug, Hospital().organization.slug)
    browser = visitor()
    assert not User.objects.filter(username=join(browser, sent["link"])).exists()
    assert "no longer works" in browser.text


def test_an_expired_invitation_is_forgotten(hospital):
    old, new = invite(hospital.admin), invite(hospital.admin, "ida@example.org")
    with hospital.scope():
        Invitation.objects.filter(id=old["id"]).update(expires_at=timezone.now())
        invitations.forget_lapsed()
        assert str(Invitation.objects.get().id) == new["id"]

import re
import socket
import time
from datetime import timedelta
from unittest import mock

import pytest
from allauth.mfa.models import Authenticator
from django.contrib.sessions.models import Session
from django.db.models import F
from django.test import override_settings

from apps.accounts import recovery
from tests.support.authenticator import code_for

NEW = "a long and new password"
LOCKED = "too many failed attempts"


def minutes_later(minutes):
    return mock.patch("time.time", side_effect=lambda now=time.time: now() + 60 * minutes)


def turn_on_codes(browser, user):
    browser.open("/accounts/two-factor/activate/")
    browser.send(password=user["password"], next="/accounts/two-factor/activate/")
    key = browser.find(r'id="key">(\w+)')
    browser.send(code=code_for(key))
    return key, browser.find(r'(?s)class="codes">(.*?)<').split()


def test_signing_in_ends_at_the_site_and_never_at_another(visitor, user, trail):
    browser = visitor().sign_in(user, "wrong")
    assert "The user name or the password is wrong." in browser.text
    assert browser.send(username=user["username"], password=user["password"], next="//example.org/").at == "/admin/"
    assert browser.open("/admin/logout/", sure="yes").open("/admin/").at == "/admin/login/"
    assert trail(user["username"]) == ["user.sign_in_failed", "user.signed_in"]


def test_a_name_in_another_case_is_another_user(hospital, visitor, user):
    hospital.admin.post("members/", {"username": user["username"].upper(), "role": "viewer"})
    assert visitor().sign_in(user).at == "/admin/"


def test_ten_failures_from_anywhere_lock_an_account_for_a_quarter_of_an_hour(visitor, user):
    for port in range(1, 11):
        form = {"username": user["username"], "password": "wrong"}
        assert LOCKED not in visitor().post("/admin/login/", form, headers={"Host": f"testserver:{port}"}).text
    assert LOCKED in visitor().sign_in(user).text
    with minutes_later(14):
        assert LOCKED in visitor().sign_in(user).text
    with minutes_later(16):
        assert visitor().sign_in(user).at == "/admin/"


def test_a_mailed_link_sets_a_password_once_and_ends_sessions_and_a_lock_out(visitor, user, outbox, trail):
    earlier = visitor().sign_in(user)
    for _ in range(10):
        visitor().sign_in(user, "wrong")
    unknown = visitor().open("/accounts/password/reset/", email="nobody@example.org")
    with override_settings(EGMLAB_URL="https://egmlab.example.org"):
        assert visitor().open("/accounts/password/reset/", email=user["email"].upper()).text == unknown.text
    [message] = outbox
    link = re.search(r"https://egmlab.example.org(\S+)", message.body)[1]
    browser = visitor().open(link)
    assert "too short" in browser.send(password1="short", password2="short").text
    assert browser.send(password1=NEW, password2=NEW).sign_in(user, NEW).at == "/admin/"
    assert "no longer works" in visitor().open(link).text
    assert earlier.open("/admin/").at == "/admin/login/"
    assert "user.password_reset" in trail(user["username"])


def test_a_mail_server_that_is_down_gives_nothing_away(hospital, visitor, user):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        smtp = {"EMAIL_BACKEND": "django.core.mail.backends.smtp.EmailBackend", "EMAIL_HOST": "127.0.0.1"}
        with override_settings(EGMLAB_SENDS_MAIL=True, EMAIL_PORT=closed.getsockname()[1], **smtp):
            assert visitor().open("/accounts/password/reset/", email=user["email"]).at.endswith("/sent/")
            assert not hospital.admin.post("invitations/", {"email": "a@example.org", "role": "viewer"})["mailed"]


def test_a_user_changes_their_password_and_their_address(visitor, user):
    browser = visitor().sign_in(user)
    assert browser.open("/accounts/email/").at == "/accounts/confirm/"
    browser.send(password=user["password"], next="/accounts/email/")
    assert "new@example.org" in browser.send(email="New@Example.org").text
    browser.open("/accounts/password/", oldpassword=user["password"], password1=NEW, password2=NEW)
    assert (browser.at, visitor().sign_in(user, NEW).at) == ("/accounts/", "/admin/")


def test_with_codes_on_a_password_alone_opens_nothing(hospital, visitor, user):
    key, spare = turn_on_codes(visitor().sign_in(user), user)
    assert key not in str(Authenticator.objects.values_list("data"))

    browser = visitor().sign_in(user)
    assert browser.at == "/accounts/two-factor/code/"
    assert browser.get(f"{hospital.admin.base}patients/").status_code == 401
    assert browser.send(code=code_for(key, later_s=300)).at == "/accounts/two-factor/code/"
    for code in (code_for(key, later_s=30), spare[0]):
        assert visitor().sign_in(user).send(code=code).at == "/admin/"
        assert visitor().sign_in(user).send(code=code).at != "/admin/"

    visitor().open(recovery.reset_link(user["username"])).send(password1=NEW, password2=NEW)
    assert visitor().sign_in(user, NEW).at == "/accounts/two-factor/code/"
    recovery.reset_link(user["username"], drop_two_factor=True)
    assert visitor().sign_in(user, NEW).at == "/admin/"


def test_codes_cannot_be_guessed_at_length(visitor, user):
    key, _ = turn_on_codes(visitor().sign_in(user), user)
    for _ in range(10):
        visitor().sign_in(user).send(code=code_for(key, later_s=300))
    assert LOCKED in visitor().sign_in(user).send(code=code_for(key, later_s=30)).text


@override_settings(EGMLAB_REQUIRE_TWO_FACTOR=True)
def test_a_server_can_require_codes(hospital, visitor, user):
    browser = visitor().sign_in(user)
    assert browser.at == "/accounts/"
    assert browser.post(f"{hospital.admin.base}tokens/", {"name": "a way round"}).status_code == 403
    turn_on_codes(browser, user)
    assert browser.open("/admin/").at == "/admin/"


@pytest.mark.parametrize(("headers", "status"), [({}, 200), ({"X-Unattended": "1"}, 401)])
def test_a_session_ends_after_half_an_hour_in_which_the_page_only_polled(hospital, visitor, user, headers, status):
    browser = visitor().sign_in(user)
    session = Session.objects.filter(pk=browser.session.session_key)
    answers = []
    for minutes in (20, 40):
        session.update(expire_date=F("expire_date") - timedelta(minutes=20))
        with minutes_later(minutes):
            answers.append(browser.get(f"{hospital.admin.base}patients/", headers=headers).status_code)
    assert answers == [200, status]

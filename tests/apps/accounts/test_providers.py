import os
import re
import uuid
from unittest import mock

import httpx
import pytest
from django.test import override_settings

from apps.organizations.models import User
from egmlab_server.settings.accounts import providers_from_environment
from tests.support.identity_provider import IdentityProvider
from tests.support.routes import ROUTES

START = "/accounts/oidc/clinic/login/"
FAILED = "That sign-in did not work"


@pytest.fixture
def provider():
    running = IdentityProvider()
    name = f"hedy-{uuid.uuid4().hex[:8]}"
    running.claims = {"sub": name, "preferred_username": name, "email": f"{name}@example.org", "email_verified": True}
    with (
        mock.patch.dict(os.environ, EGMLAB_OIDC_PROVIDERS=running.setting, no_proxy="127.0.0.1"),
        override_settings(SOCIALACCOUNT_PROVIDERS={"openid_connect": {"APPS": providers_from_environment()}}),
    ):
        yield running
    running.stop()


def way_back(browser, start=START):
    return httpx.get(browser.post(start).url, trust_env=False).headers["Location"]


def by_provider(browser, start=START):
    return browser.open(way_back(browser, start))


def invited(hospital, browser):
    browser.open(hospital.admin.post("invitations/", {"email": "hedy@example.org", "role": "researcher"})["link"])
    return by_provider(browser, browser.find(f'action="({re.escape(START)}[^"]*)'))


def test_an_invited_identity_joins_and_signs_in_again(hospital, provider, visitor, outbox):
    assert invited(hospital, visitor()).at == "/admin/"
    [member] = hospital.admin.rows("members/", role="researcher")
    assert member["username"] == provider.claims["preferred_username"]
    with override_settings(EGMLAB_REQUIRE_TWO_FACTOR=True):  # a second factor is the provider's matter
        assert by_provider(visitor()).at == "/admin/"
    outbox.clear()
    visitor().open("/accounts/password/reset/", email=provider.claims["email"])
    assert outbox == []


def test_an_identity_that_is_not_invited_gets_no_account_even_with_a_users_name_and_address(provider, visitor, user):
    provider.claims |= {"email": user["email"], "preferred_username": user["username"]}
    before, browser = User.objects.count(), by_provider(visitor())
    assert "You need an invitation" in browser.text
    assert (User.objects.count(), browser.open("/admin/").at) == (before, "/admin/login/")


def test_an_invited_identity_with_a_users_name_and_address_is_someone_else(hospital, provider, visitor, user):
    provider.claims |= {"email": user["email"], "preferred_username": user["username"]}
    assert invited(hospital, visitor()).at == "/admin/"
    assert hospital.admin.rows("members/", role="researcher")[0]["username"] != user["username"]


def test_an_identity_with_no_name_and_no_address_can_join(hospital, provider, visitor):
    provider.claims = {"sub": provider.claims["sub"]}
    assert invited(hospital, visitor()).at == "/admin/"


def test_every_page_of_an_account_opens_for_every_kind_of_user(hospital, provider, visitor, user):
    pages = [route for route in ROUTES if route.pattern.startswith("accounts/") and "^" not in route.pattern]
    assert len(pages) > 15
    for browser in (visitor(), visitor().sign_in(user), invited(hospital, visitor())):
        for page in pages:
            address = "/" + re.sub("<[^>]+>", "clinic", page.pattern)
            assert browser.get(address, follow=True).status_code < 500, address


def test_a_user_connects_an_identity_and_disconnects_it(provider, visitor, user):
    browser = by_provider(visitor().sign_in(user), f"{START}?process=connect")
    assert (browser.at, browser.send(password=user["password"]).at) == ("/accounts/confirm/", "/accounts/")
    assert user["username"] in by_provider(visitor()).open("/accounts/").text
    browser.open("/accounts/oidc/", account=browser.find(r'name="account" value="(\d+)"'))
    assert "You need an invitation" in by_provider(visitor()).text


@pytest.mark.parametrize("claim", [{"aud": "another-client"}, {"iss": "http://127.0.0.1/other"}, {"exp": 1}])
def test_a_token_that_is_not_for_us_is_refused(hospital, provider, visitor, claim):
    provider.claims |= claim
    assert FAILED in invited(hospital, visitor()).text


def test_the_way_back_works_only_in_the_browser_that_set_out(hospital, provider, visitor):
    invited(hospital, visitor())
    assert FAILED in visitor().open(way_back(visitor())).text


def test_only_the_pages_that_lead_to_a_provider_let_a_form_end_at_another_host(hospital, provider, visitor):
    assert "form-action" not in visitor().get("/admin/login/")["Content-Security-Policy"]
    assert "form-action 'self'" in hospital.admin.site.get("/admin/")["Content-Security-Policy"]


def test_a_provider_that_is_down_is_said_to_be(provider, visitor):
    provider.shutdown()
    provider.socket.close()
    assert FAILED in visitor().open(START, sure="yes").text

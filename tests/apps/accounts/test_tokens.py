from datetime import datetime, timedelta
from unittest import mock

import pytest
from django.test import override_settings
from django.utils import timezone
from rest_framework.test import APIClient

from apps.accounts.models import Token


def client_with(issued):
    return APIClient(headers={"Authorization": f"Bearer {issued['token']}"})


def days_left(issued):
    return (datetime.fromisoformat(issued["expires_at"]) - timezone.now()) / timedelta(days=1)


def test_a_token_expires(hospital):
    issued = hospital.admin.post("tokens/", {"name": "script"})
    assert days_left(issued) == pytest.approx(90, abs=0.01)
    assert list(hospital.admin.post("tokens/", {"name": "long", "days": 366}, 400)["error"]["fields"]) == ["days"]
    Token.objects.filter(id=issued["id"]).update(expires_at=timezone.now())
    refusal = client_with(issued).get(f"{hospital.admin.base}patients/")
    assert refusal.status_code == 401 and "expired" in refusal.json()["error"]["message"]
    assert "Expired" in hospital.admin.page("accounts/token/")


def test_a_token_cannot_make_one_that_outlasts_it(hospital):
    issued = hospital.admin.post("tokens/", {"name": "short", "days": 2})
    child = client_with(issued).post(f"{hospital.admin.base}tokens/", {"name": "child", "days": 300}).json()
    assert child["expires_at"] == issued["expires_at"]


@override_settings(EGMLAB_REQUESTS_A_MINUTE=3)
def test_a_user_past_the_limit_is_told_when_to_come_back_and_holds_up_nobody_else(hospital):
    route, colleague = f"{hospital.admin.base}patients/", hospital.member("viewer")
    with mock.patch("apps.accounts.throttling.time") as clock:
        clock.time.return_value = 645
        replies = [client.get(route) for client in (hospital.admin.api, hospital.admin.site) * 2]
        assert [reply.status_code for reply in replies] == [200, 200, 200, 429]
        assert (replies[-1]["Retry-After"], replies[-1].json()["error"]["code"]) == ("15", "throttled")
        colleague.get("patients/")
        clock.time.return_value = 660
        hospital.admin.get("patients/")

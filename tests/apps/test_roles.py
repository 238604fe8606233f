"""Every role against every route and page. What is expected follows from rules, so a new route needs no entry here."""

import json
import re
from dataclasses import dataclass

import pytest

from apps.accounts.models import Token
from apps.analysis.models import Markers
from apps.organizations.roles import Role
from tests.support.routes import API, PAGES, ROUTES, Route, undone

pytestmark = pytest.mark.timeout(1800)  # the first test makes every call

READING = {"GET", "HEAD", "OPTIONS"}
BOOKKEEPING = {"accounts_token", "django_session"}  # when each was last used
OPERATORS = [route for route in ROUTES if route.pattern.startswith("api/v1/") and route not in API]
MARKERS = {field.name for field in Markers._meta.fields if field.get_internal_type() == "FloatField"}


@dataclass(frozen=True)
class Answer:
    status: int
    body: object
    changed: frozenset

    @property
    def refused(self):
        return self.status == 403


@dataclass
class Call:
    method: str
    route: Route
    by: dict

    def __repr__(self):
        return f"{self.method} {self.route.pattern} { {role: answer.status for role, answer in self.by.items()} }"

    @property
    def app(self):
        return self.route.view.cls.__module__.split(".")[1]

    @property
    def writes_for_others(self):
        """Anyone may make and revoke tokens of their own."""
        queryset = getattr(getattr(self.route.view, "cls", None), "queryset", None)
        return self.method not in READING and getattr(queryset, "model", None) is not Token


@pytest.fixture(scope="module")
def calls(owner):
    members = {role: owner.member(role) for role in Role.values}

    def answer(member, method, address):
        client = member.api if address.startswith("/api/") else member.site
        client.raise_request_exception = False
        with undone() as changed:
            response = client.generic(method, address, headers={"Tus-Resumable": "1.0.0"})
        is_json = response.get("Content-Type") == "application/json" and not response.streaming and response.content
        return Answer(response.status_code, is_json and json.loads(response.content), frozenset(changed))

    def call(method, route):
        address = route.address(owner)
        return Call(method, route, {role: answer(member, method, address) for role, member in members.items()})

    found = [call(method, route) for route in (*API, *OPERATORS) for method in route.methods]
    return [*found, *(call("GET", route) for route in PAGES)]


def keys_with_values(body):
    if isinstance(body, dict):
        return {key for key, value in body.items() if value is not None} | keys_with_values(list(body.values()))
    return set().union(*map(keys_with_values, body)) if isinstance(body, list) else set()


def test_no_role_meets_a_server_error(calls):
    assert len(calls) > 150
    assert [call for call in calls if any(answer.status >= 500 for answer in call.by.values())] == []


def test_a_viewer_changes_nothing(calls):
    def only_asks(call):
        """A question to a whole list, sent by POST for the sake of its body."""
        answer = call.by["viewer"]
        return "<uuid:id>" not in call.route.pattern and answer.status == 200 and answer.changed <= BOOKKEEPING

    allowed = [call for call in calls if call.writes_for_others and not call.by["viewer"].refused]
    assert [call for call in allowed if not only_asks(call)] == []


def test_a_reviewer_changes_only_labels(calls):
    allowed = [call for call in calls if call.writes_for_others and not call.by["reviewer"].refused]
    assert {call.app for call in allowed} == {"labels"}
    # They work within a round or a label set, and can neither make nor change one.
    assert [call for call in allowed if not re.search(r"<uuid:id>/\w", call.route.pattern)] == []


def test_a_reviewer_is_blind_to_results(calls):
    assert any(MARKERS & keys_with_values(call.by["viewer"].body) for call in calls)
    assert [call for call in calls if MARKERS & keys_with_values(call.by["reviewer"].body)] == []
    results = re.compile("result|report|mapping-?point|names|audit|cohort|export|predict|model|training|dataset")
    assert [call for call in calls if results.search(call.route.pattern) and not call.by["reviewer"].refused] == []


def test_only_an_admin_manages_people_or_erases_a_patient(calls):
    def managing(call):
        if call.route in PAGES:
            return False
        erasing = call.method == "DELETE" and call.app == "patients"
        return erasing or call.app == "audit" or (call.app in ("accounts", "custody") and call.writes_for_others)

    assert [call for call in filter(managing, calls) if not call.by["researcher"].refused] == []


def test_no_role_does_what_is_the_operators(calls):
    theirs = [call for call in calls if call.route in OPERATORS and call.method not in READING]
    assert theirs and all(answer.refused for call in theirs for answer in call.by.values())


def test_a_higher_role_can_do_whatever_a_lower_one_can(calls):
    for lower, higher in (("viewer", "researcher"), ("reviewer", "researcher"), ("researcher", "admin")):
        assert [call for call in calls if call.by[higher].refused and call.by[lower].status not in (403, 404)] == []


def test_an_admin_opens_every_list(calls):
    lists = [call for call in calls if call.route in PAGES and call.route.pattern.count("/") <= 3]
    assert [call for call in lists if call.by["admin"].status not in (200, 302)] == []


def test_a_refused_request_changes_nothing(calls):
    for call in calls:
        assert all(answer.changed <= BOOKKEEPING for answer in call.by.values() if answer.refused), call

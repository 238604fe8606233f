"""Schemathesis sends every operation requests that fit the API's description, and requests that do not.

EGMLAB_SCHEMA_EXAMPLES=50 searches longer than the suite has time for.
"""

import os
import re
from contextlib import closing

import pytest
import schemathesis
from django.apps import apps
from django.core import signals
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections
from django.test import override_settings
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.core.failures import FailureGroup
from schemathesis.generation.feedback import FeedbackSources
from schemathesis.specs.openapi import checks

from apps.organizations.models import Owned
from tests.support.routes import API, specimen, undone

EXAMPLES = int(os.environ.get("EGMLAB_SCHEMA_EXAMPLES", 2))
CHECKS = [
    schemathesis.checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
ROUTES = {"/" + re.sub(r"<\w+:(\w+)>", r"{\1}", route.pattern): route for route in API}
UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)


@pytest.fixture(scope="module")
def schema():
    """The server's own WSGI application, which must keep this thread's connection for `undone`."""
    site = get_wsgi_application()

    def application(environ, start_response):
        with closing(site(environ, start_response)) as response:  # as a real server would
            return list(response)

    schemathesis.serializer.alias("application/offset+octet-stream", "application/octet-stream")
    for signal in (signals.request_started, signals.request_finished):
        signal.disconnect(close_old_connections)
    with override_settings(ALLOWED_HOSTS=["localhost"]):
        yield schemathesis.openapi.from_wsgi("/api/schema/?format=json", application)
    for signal in (signals.request_started, signals.request_finished):
        signal.connect(close_old_connections)


@pytest.fixture(scope="module")
def ids(owner):
    """A real id for each word that names a table, so that requests get past the look-ups."""
    return {
        model._meta.model_name: str(specimen(owner, model).pk)
        for model in apps.get_models()
        if issubclass(model, Owned)
    }


def with_real_ids(value, ids, name=""):
    if isinstance(value, dict):
        return {key: with_real_ids(inner, ids, key) for key, inner in value.items()}
    if isinstance(value, list):
        return [with_real_ids(inner, ids, name.removesuffix("s")) for inner in value]
    if isinstance(value, str) and UUID.fullmatch(value) and (word := name.replace("_", "")):
        return ids.get(word) or next((id for table, id in ids.items() if word in table), value)
    return value


def faults_of(operation, owner, ids):
    fixed = {"org": owner.organization.slug}
    if "{id}" in operation.path:
        fixed["id"] = str(specimen(owner, ROUTES[operation.path].model).pk)
    headers = {"Authorization": f"Bearer {owner.admin.token}", "Tus-Resumable": "1.0.0"}
    faults = {}

    @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(
        st.one_of(
            [operation.as_strategy(mode, path_parameters=fixed, feedback=FeedbackSources()) for mode in GenerationMode]
        )
    )
    def send(case):
        case.path_parameters |= fixed
        case.query, case.body = with_real_ids(case.query, ids), with_real_ids(case.body, ids)
        with undone():
            response = case.call(headers=headers)
        try:
            case.validate_response(response, checks=CHECKS)
        except FailureGroup as group:
            for failure in group.exceptions:
                request = f"{case.query!r:.300} {case.body!r:.300}"
                faults.setdefault(
                    failure.title, f"{operation.label}: {failure.title}. {failure.message:.600} {request}"
                )

    send()
    return list(faults.values())


@pytest.mark.timeout(600 + 100 * EXAMPLES)
def test_no_request_meets_a_server_error_or_a_reply_that_the_schema_does_not_describe(schema, owner, ids):
    operations = [found.ok() for found in schema.get_all_operations()]
    assert {operation.path for operation in operations} >= set(ROUTES)
    faults = [fault for operation in operations for fault in faults_of(operation, owner, ids)]
    assert not faults, "\n\n".join(faults)

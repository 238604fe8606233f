"""Every route and page, found by walking the URLs, so that a test covers new ones at once."""

import re
import uuid
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from unittest import mock

from django.apps import apps
from django.core.files.storage import default_storage
from django.db import connection, transaction
from django.urls import URLResolver, get_resolver

from apps.accounts.models import Token
from apps.organizations.models import Membership


@dataclass
class Route:
    pattern: str
    view: Any

    @property
    def methods(self):
        if actions := getattr(self.view, "actions", None):
            return [method.upper() for method in actions if method != "head"]
        return [
            method.upper() for method in ("get", "post", "put", "patch", "delete") if hasattr(self.view.cls, method)
        ]

    @property
    def model(self):
        if self.pattern.startswith("api/"):
            return self.view.cls.queryset.model
        return apps.get_model(*self.pattern.split("/")[1:3])

    def address(self, hospital, owner=None):
        """In `hospital`, with the id of one of `owner`'s objects."""
        address = re.sub(r"<slug:\w+>", hospital.organization.slug, self.pattern)
        if "<uuid:id>" in address:
            address = address.replace("<uuid:id>", str(specimen(owner or hospital, self.model).pk))
        return "/" + re.sub(r"<[^>]+>", lambda part: str(uuid.uuid4()) if "uuid" in part[0] else "1", address)


def walk(patterns=None, prefix=""):
    for each in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(each, URLResolver):
            yield from walk(each.url_patterns, prefix + str(each.pattern))
        else:
            yield Route(prefix + str(each.pattern), each.callback)


ROUTES = list(walk())
API = [route for route in ROUTES if route.pattern.startswith("api/v1/orgs/<slug:org>/")]
PAGES = [
    route for route in ROUTES if re.fullmatch(r"admin/(\w+/\w+/.*)?", route.pattern) and "password" not in route.pattern
]
PAGES = [route for route in PAGES if not route.pattern.startswith("admin/organizations/organization/")]


def specimen(hospital, model):
    mine = {Membership: "organization", Token: "membership__organization"}.get(model, "organization")
    with hospital.scope():
        found = model.objects.filter(**{mine: hospital.organization}).first()
    assert found, f"Add a {model.__name__} in tests/support/specimens/."
    return found


@contextmanager
def undone():
    """Takes back what is done inside. Gives the set of tables whose rows were changed."""
    changed = set()

    def note(execute, statement, parameters, many, context):
        result = execute(statement, parameters, many, context)
        writing = re.match(r'\s*(?:INSERT INTO|UPDATE|DELETE FROM) "?(\w+)', statement)
        if writing and context["cursor"].rowcount:
            changed.add(writing[1])
        return result

    with transaction.atomic(), connection.execute_wrapper(note), mock.patch.object(default_storage, "delete"):
        yield changed
        connection.check_constraints()  # those that wait for the commit
        transaction.set_rollback(True)

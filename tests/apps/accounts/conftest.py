import itertools
import re
import uuid

import pytest
from django.core import mail
from django.test import Client, override_settings

_numbers = itertools.count(1)


class Visitor(Client):
    """A browser that follows redirects. Each says it is at an address of its own, so that none uses up another's
    attempts."""

    def __init__(self):
        number = next(_numbers)
        super().__init__(REMOTE_ADDR=f"127.1.{number // 256}.{number % 256}")

    def open(self, address, **form):
        response = self.post(address, form, follow=True) if form else self.get(address, follow=True)
        self.at, self.text = response.request["PATH_INFO"], response.content.decode()
        return self

    def send(self, **form):
        return self.open(self.at, **form)

    def sign_in(self, user, password=None):
        return self.open("/admin/login/", username=user["username"], password=password or user["password"])

    def find(self, pattern):
        return re.search(pattern, self.text)[1]


@pytest.fixture
def visitor():
    return Visitor


@pytest.fixture
def user(hospital):
    name = f"user-{uuid.uuid4().hex[:8]}"
    return hospital.admin.post("members/", {"username": name, "role": "viewer", "email": f"{name}@Example.org"})


@pytest.fixture
def outbox():
    mail.outbox = []
    with override_settings(EGMLAB_SENDS_MAIL=True, EMAIL_BACKEND="django.core.mail.backends.locmem.EmailBackend"):
        yield mail.outbox


@pytest.fixture
def trail(hospital):
    """What the audit trail says of a user, oldest first."""
    return lambda name: [row["action"] for row in hospital.admin.rows("audit-events/")[::-1] if row["actor"] == name]

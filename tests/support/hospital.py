"""An organization with its members, driven through the real routes, in this process."""

import uuid
from contextlib import ExitStack
from pathlib import Path

from django.core.files.storage import default_storage
from rest_framework.test import APIClient

from apps.accounts import services as accounts
from apps.jobs.models import POSTPONED, Job, Status
from apps.jobs.runs import run_job
from apps.organizations.tenancy import organization_scope
from workers.tasks import HANDLERS


class Member:
    """Calls the API with a token. Each call asserts its status, and gives the reply's JSON."""

    def __init__(self, membership):
        self.membership = membership
        self.base = f"/api/v1/orgs/{membership.organization.slug}/"
        self.token = accounts.issue_token(membership, "tests")[1]
        self.api = APIClient(headers={"Authorization": f"Bearer {self.token}"})
        self.site = APIClient()
        self.site.force_login(membership.user)

    def get(self, route, status=200, **query):
        return self._json(self.api.get(self.base + route, query), status)

    def rows(self, route, **query):
        return self.get(route, page_size=1000, **query)["results"]

    def post(self, route, body=None, status=201, format="json"):
        return self._json(self.api.post(self.base + route, {} if body is None else body, format=format), status)

    def put(self, route, body, status=200):
        return self._json(self.api.put(self.base + route, body, format="json"), status)

    def patch(self, route, body, status=200):
        return self._json(self.api.patch(self.base + route, body, format="json"), status)

    def delete(self, route, status=204):
        return self._json(self.api.delete(self.base + route), status)

    def page(self, address, status=200):
        response = self.site.get(f"/admin/{address}")
        assert response.status_code == status
        return response.content.decode()

    @staticmethod
    def _json(response, status):
        assert response.status_code == status, response.content[:2000]
        return response.json() if response.content else None


class Hospital:
    def __init__(self):
        slug = f"h{uuid.uuid4().hex[:10]}"
        membership = accounts.bootstrap(slug, f"{slug}-admin").membership
        self.organization = membership.organization
        with self.scope():
            self.admin = Member(membership)

    def scope(self):
        return organization_scope(self.organization)

    def member(self, role):
        with self.scope():
            return Member(accounts.add_member(f"{role}-{uuid.uuid4().hex[:8]}", role).membership)

    def send(self, *paths, status=202, **options):
        with ExitStack() as stack:
            files = [stack.enter_context(path.open("rb")) for path in paths]
            return self.admin.post("uploads/", {"file": files, **options}, status, format="multipart")

    def upload(self, *paths, **options):
        """Send the files, do the jobs, and give the upload as it ends."""
        upload = self.send(*paths, **options)
        self.work()
        return self.admin.get(f"uploads/{upload['id']}/")

    def work(self, handlers=HANDLERS, limit=None):
        """Do what a worker would, until no job is queued."""
        done = 0
        while done != limit:
            with self.scope():
                queued = Job.objects.filter(status=Status.QUEUED).order_by("created_at")
                job = queued.exclude(priority=POSTPONED).first() or queued.order_by("started_at").first()
            if job is None:
                return
            run_job(str(self.organization.id), str(job.id), handlers)
            done += 1

    def files(self):
        return [path for path in Path(default_storage.path(str(self.organization.id))).rglob("*") if path.is_file()]

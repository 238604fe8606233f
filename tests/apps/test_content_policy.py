import re
from pathlib import Path

from django.http import HttpResponse
from django.test import RequestFactory

import apps
from apps.common.content_policy import DOCUMENT_POLICY, HEADER, SITE_POLICY, content_policy

INLINE_SCRIPT = re.compile(r"<script(?![^>]*(src=|application/json))|<[^<>]*\son[a-z]+=|javascript:")


def test_every_kind_of_reply_carries_the_content_security_policy(hospital):
    for path in ("/admin/", "/accounts/", "/api/docs/", "/nothing", hospital.admin.base, "/static/egmlab/icon.svg"):
        assert hospital.admin.site.get(path)[HEADER] == SITE_POLICY, path


def test_html_from_the_api_is_sandboxed():
    request = RequestFactory().get("/api/v1/orgs/clinic/reports/")
    assert content_policy(lambda request: HttpResponse("<p>"))(request)[HEADER] == DOCUMENT_POLICY


def test_no_template_has_a_script_that_the_policy_would_stop():
    templates = list(Path(apps.__file__).parent.glob("*/templates/**/*.html"))
    assert len(templates) > 50
    assert [path.name for path in templates if INLINE_SCRIPT.search(path.read_text())] == []

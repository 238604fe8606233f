"""The content security policy: a page runs only the server's own script files, and talks to no other host."""

from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse

HEADER = "Content-Security-Policy"

# Alpine, under the site's theme, and plotly's WebGL compile code from strings; both set styles in place.
SITE_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; font-src 'self' data:; connect-src 'self' data: blob:; worker-src 'self' blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
# What the API serves, such as a one-file report, carries its scripts inside it. The sandbox gives it an origin of its
# own, so that they cannot use the user's session.
DOCUMENT_POLICY = (
    "sandbox allow-scripts allow-downloads allow-modals; default-src 'none'; "
    "script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:; font-src data:; "
    "worker-src blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def content_policy(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        response.setdefault(HEADER, _policy(request.path, response.get("Content-Type", "")))
        return response

    return middleware


def _policy(path: str, content_type: str) -> str:
    if path.startswith("/api/v1/") and content_type.startswith(("text/html", "image/svg")):
        return DOCUMENT_POLICY
    if path.startswith(("/admin/login/", "/accounts/")) and settings.SOCIALACCOUNT_PROVIDERS["openid_connect"]["APPS"]:
        # Browsers hold every redirect that follows a form to this rule, and a provider's may pass any host.
        return SITE_POLICY.replace(" form-action 'self';", "")
    return SITE_POLICY

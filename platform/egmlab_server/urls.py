"""Every app's `api.ROUTES` lies under its organization; every app's `admin` joins the one site."""

from django.urls import include, path
from django.views.generic import RedirectView
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from apps.accounts.api import OrganizationsView, OrganizationView
from apps.common import error_replies
from apps.common.discovery import app_modules
from apps.common.schema import MadeOnce
from apps.custody.views import AllDataView, QuotasView, UsageView
from apps.organizations.site import site

app_modules("admin")
router = SimpleRouter(use_regex_path=False)
for module in app_modules("api"):
    for prefix, viewset in module.ROUTES:
        router.register(prefix, viewset, basename=viewset.__name__)

urlpatterns = [
    path("", RedirectView.as_view(pattern_name="admin:index")),
    path("", include("apps.accounts.urls")),
    path("admin/", site.urls),
    path("api/schema/", SpectacularAPIView.as_view(generator_class=MadeOnce), name="schema"),
    path("api/docs/", SpectacularSwaggerSplitView.as_view(url_name="schema"), name="api-docs"),
    path("api/v1/orgs/", OrganizationsView.as_view()),
    path("api/v1/orgs/<slug:org>/", OrganizationView.as_view()),
    path("api/v1/orgs/<slug:org>/usage/", UsageView.as_view()),
    path("api/v1/orgs/<slug:org>/all-data/", AllDataView.as_view()),
    path("api/v1/quotas/<slug:org>/", QuotasView.as_view()),
    path("api/v1/orgs/<slug:org>/", include(router.urls)),
]

handler400 = error_replies.bad_request
handler403 = error_replies.forbidden
handler404 = error_replies.not_found
handler429 = error_replies.too_many_requests
handler500 = error_replies.server_error

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.template.response import TemplateResponse

from apps.organizations.navigation import DATA, Entry
from apps.organizations.scoped_admin import ScopedAdmin
from apps.organizations.site import site
from apps.procedures import terms
from apps.procedures.models import Term


@admin.register(Term, site=site)
class TermAdmin(ScopedAdmin):
    entry = Entry("Unusual names", "visibility_lock", DATA, 90)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Term]:
        return terms.with_uses().exclude(state=Term.State.USUAL).order_by("-state", "kind", "text")

    def changelist_view(self, request: HttpRequest, extra_context: object = None) -> TemplateResponse:
        names = sorted(self.get_queryset(request), key=lambda term: term.state != Term.State.PENDING)
        pending = sum(term.state == Term.State.PENDING for term in names)
        context = {"parent": None, "names": names, "pending": pending}
        return self.render(request, "procedures/names.html", self.entry.title, context)

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.template.response import TemplateResponse

from apps.custody import services
from apps.files.models import StoredFile
from apps.organizations.navigation import ORGANIZATION, Entry
from apps.organizations.roles import Ability
from apps.organizations.scoped_admin import ScopedAdmin
from apps.organizations.site import site


@admin.register(StoredFile, site=site)
class StorageAdmin(ScopedAdmin):
    ability = Ability.MANAGE
    entry = Entry("Storage and quotas", "database", ORGANIZATION, 25)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> TemplateResponse:
        return self.render(request, "custody/storage.html", self.entry.title, {"parent": None, **services.usage()})

from typing import Any, cast

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern

from apps.common.templatetags.display import link, moment
from apps.labels import reviewing, rounds
from apps.labels.models import LabelSet, Round
from apps.organizations.middleware import membership_of
from apps.organizations.models import Membership
from apps.organizations.navigation import DAILY, Entry
from apps.organizations.roles import Ability
from apps.organizations.scoped_admin import ScopedAdmin
from apps.organizations.site import site


def member_of(request: HttpRequest) -> Membership:
    """For a page that has let the request in."""
    return cast(Membership, membership_of(request))


@admin.register(Round, site=site)
class RoundAdmin(ScopedAdmin):
    ability = Ability.BROWSE
    entry = Entry("Review", "rate_review", DAILY, 30)
    page_template = "labels/round.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Round]:
        return rounds.visible_to(member_of(request))

    def get_urls(self) -> list[URLPattern]:
        return [*super().get_urls(), self.url("<uuid:id>/review/", self.review_view, "review")]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        context: dict[str, Any] = {"parent": None}
        if (member := member_of(request)).can(Ability.READ):
            context["rounds"] = reviewing.summaries(self.get_queryset(request), member)
            context["label_sets"] = LabelSet.objects.all()
        return self.render(request, "labels/rounds.html", self.entry.title, context)

    def page_view(self, request: HttpRequest, id: Any) -> HttpResponse:
        if member_of(request).can(Ability.READ):
            return super().page_view(request, id)
        return redirect("admin:labels_round_review", self.instance_or_404(request, id).id)

    def page_context(self, request: HttpRequest, instance: Round) -> dict[str, Any]:
        summary = reviewing.summary(instance, member_of(request))
        facts = {
            "Label set": link(instance.label_set),
            "Picked": instance.get_selection_display(),
            "Seed": instance.seed,
            "Raters for each": instance.raters_per_segment,
            "Complete": f"{summary['complete']:,} of {summary['segment_count']:,}",
            "Started": moment(instance.created_at),
        }
        return {
            "facts": facts,
            "summary": summary,
            "seated": [rater["username"] for rater in summary["raters"]],
            "candidates": rounds.candidates(adjudicates=instance.adjudicates),
        }

    def review_view(self, request: HttpRequest, id: Any) -> HttpResponse:
        round, member = self.instance_or_404(request, id), member_of(request)
        if not member.can(Ability.LABEL) or not round.seats.filter(user=member.user).exists():
            raise PermissionDenied
        return self.render(request, "labels/review.html", round.name, {"round": round, "label_set": round.label_set})

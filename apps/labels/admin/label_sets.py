from collections.abc import Callable
from functools import partial
from typing import Any

from django.contrib import admin
from django.core.paginator import Paginator
from django.db.models import Count, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.urls import URLPattern, reverse
from django.utils.html import format_html_join

from apps.common.errors import Refused
from apps.common.templatetags.display import moment
from apps.labels import consensus, files, label_sets, predictors, reviewing, rounds, tags
from apps.labels.admin.rounds import member_of
from apps.labels.agreement import Study
from apps.labels.models import LabelSet, Round, Source
from apps.labels.presets import PRESETS
from apps.labels.templatetags.labels import chip
from apps.organizations.navigation import DAILY, Entry
from apps.organizations.scoped_admin import ScopedAdmin, column
from apps.organizations.site import site
from apps.patients.models import Patient
from apps.procedures.models import Segment, Term

_Context = dict[str, Any]
_QUEUE_PAGE = 50
_RULES = {
    LabelSet.Rule.UNANIMOUS.value: "Every vote is the same.",
    LabelSet.Rule.MAJORITY.value: "More than half of the votes are the same.",
    LabelSet.Rule.ADJUDICATED.value: "An expert's verdict where there is one, and otherwise unanimous.",
}


def _overview(request: HttpRequest, label_set: LabelSet) -> _Context:
    counts = Study(label_set).counts()
    return {
        "counts": counts,
        "rules": [
            effect | {"meaning": _RULES[effect["rule"]], "counts": list(effect["classes"].values())}
            for effect in counts["rules"]
        ],
        "sources": label_sets.sources().filter(label_set=label_set),
    }


def _tags(request: HttpRequest, label_set: LabelSet) -> _Context:
    found = tags.overview(label_set)
    return {
        "tags": sorted(found, key=lambda tag: tag["mapped"]),
        "untagged": label_set.name_of(label_set.untagged_value),
        "any_sealed": any(term.state == Term.State.PENDING for tag in found for term in tag["spellings"]),
    }


def _rounds(request: HttpRequest, label_set: LabelSet) -> _Context:
    return {
        "rounds": reviewing.summaries(label_set.rounds.all(), member_of(request)),
        "candidates": rounds.candidates(adjudicates=False),
        "selections": Round.Selection.choices,
        "models": list(predictors.of(label_set).values()),
        "patients": Patient.objects.order_by("pseudonym"),
    }


def _agreement(request: HttpRequest, label_set: LabelSet) -> _Context:
    known_rounds = {str(round.id): round for round in label_set.rounds.all()}
    round = known_rounds.get(request.GET.get("round", ""))
    study = Study(label_set, round)
    names = {id: source.name for id, source in study.sources.items()}
    models = {id: model.name for id, model in predictors.of(label_set).items()}
    sides = {rule: f"Consensus: {rule}" for rule in LabelSet.Rule.values} | names | models
    # A source without a vote is there to be compared with.
    references = sorted(study.sources, key=lambda id: (id in models, study.sources[id].votes))
    rated = request.GET.get("rated", LabelSet.Rule.UNANIMOUS)
    reference = request.GET.get("reference", references[0] if references else LabelSet.Rule.UNANIMOUS)
    try:
        confusion = study.confusion(rated, reference)
    except Refused:
        raise Http404 from None
    figures = study.agreement()
    return {
        "figures": figures,
        "among": [names[id] for id in figures["sources"]],
        "pairs": [pair | {"names": (names[pair["first"]], names[pair["second"]])} for pair in figures["pairs"]],
        "confusion": confusion,
        "confusion_rows": list(zip(confusion["per_class"], confusion["matrix"], strict=True)),
        "rounds": known_rounds.values(),
        "round": round,
        "sides": sides,
        "rated": rated,
        "reference": reference,
    }


def _disagreements(request: HttpRequest, label_set: LabelSet) -> _Context:
    labels = consensus.standing(label_set)
    found = consensus.outcomes(label_set, labels)
    disputed, settled = (found[found["state"] == state] for state in ("disputed", "settled"))
    page = Paginator([*disputed.index, *settled.index], _QUEUE_PAGE).get_page(request.GET.get("page"))
    rows = consensus.described(label_set, found.loc[list(page)], labels)
    segments = {str(each.id): each for each in Segment.objects.filter(id__in=list(page))}
    for row in rows:
        row["segment"] = segments[row["segment"]]
        row["verdict"] = next((each["label"] for each in row["labels"] if each["kind"] == Source.Kind.EXPERT), None)
    member = member_of(request)
    mine = label_set.rounds.filter(adjudicates=True, closed=False, seats__user=member.user)
    return {
        "page": page,
        "rows": rows,
        "disputed": len(disputed),
        "settled": len(settled),
        "under_way": next((each for each in reviewing.summaries(mine, member) if each["mine"]["left"]), None),
        "candidates": rounds.candidates(adjudicates=True),
    }


def _files(request: HttpRequest, label_set: LabelSet) -> _Context:
    return {"contents": files.CONTENTS, "file_types": files.WRITERS}


# By the name of the address and of the template. The first is the set's own page.
_TABS: dict[str, tuple[str, Callable[[HttpRequest, LabelSet], _Context]]] = {
    "change": ("Overview", _overview),
    "tags": ("Tag rules", _tags),
    "rounds": ("Rounds", _rounds),
    "agreement": ("Agreement", _agreement),
    "disagreements": ("Disagreements", _disagreements),
    "files": ("Import and export", _files),
}


def _chips(label_set: LabelSet) -> str:
    return format_html_join(" ", "{}", ([chip(name, label_set)] for name in label_set.class_names))


@admin.register(LabelSet, site=site)
class LabelSetAdmin(ScopedAdmin):
    entry = Entry("Label sets", "label", DAILY, 35)
    page_template = "labels/set_change.html"
    list_before_template = "labels/new_set.html"
    empty_text = "A label set is one question to ask of sites, electrograms or beats."
    list_display = [
        "name",
        column("For", lambda label_set: f"{label_set.get_kind_display()}s", "kind"),
        column("Classes", _chips),
        column("Consensus", lambda label_set: label_set.get_rule_display(), "rule"),
        column("Sources", lambda label_set: label_set.source_count),
        column("Made", lambda label_set: moment(label_set.created_at), "created_at"),
    ]
    ordering = ["created_at"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[LabelSet]:
        return LabelSet.objects.annotate(source_count=Count("sources"))

    def get_urls(self) -> list[URLPattern]:
        tabs = [self.url(f"<uuid:id>/{tab}/", partial(self.page_view, tab=tab), tab) for tab in list(_TABS)[1:]]
        return [*super().get_urls(), *tabs]

    def list_context(self, request: HttpRequest) -> _Context:
        return {"presets": PRESETS, "kinds": Segment.Kind.choices}

    def page_view(self, request: HttpRequest, id: Any, tab: str = "change") -> HttpResponse:
        label_set = self.instance_or_404(request, id)
        shared = {
            "label_set": label_set,
            "route": f"label-sets/{label_set.id}/",
            "unmapped": tags.unmapped_count(label_set),
            "tabs": [
                (title, reverse(f"admin:labels_labelset_{name}", args=[id]), name == tab)
                for name, (title, _) in _TABS.items()
                if name != "tags" or label_set.kind in tags.TAGGABLE_KINDS
            ],
        }
        own = _TABS[tab][1](request, label_set)
        return self.render(request, f"labels/set_{tab}.html", label_set.name, shared | own)

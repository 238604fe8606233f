"""A reviewer learns nothing of other raters' labels, of tags or of predictions. These tests walk every app's routes
and pages, so new ones are covered at once."""

import re
from types import SimpleNamespace

import pytest
from django.db import transaction

from apps.analysis.filters import BlindSegmentFilter, SegmentFilter
from apps.labels.models import Claim, Item, Label, LabelSet, Round, Source
from apps.procedures.models import MappingPoint, Segment, Tagging
from tests.apps.test_walls import API, OWNED, PAGES

# Whatever a table says about a segment, unless it is the segment's place in a map or in a round.
VERDICTS = [
    model
    for model in OWNED
    if any(field.related_model is Segment for field in model._meta.fields)
    and model not in (Segment, MappingPoint, Item, Claim)
]


@pytest.fixture(scope="module")
def study(owner, ask):
    """Two reviewers disagree on a tagged site, and an expert has settled it."""
    question = ask(owner, preset="dispersion")
    reviewer, other = owner.member("reviewer"), owner.member("reviewer")
    point = next(point for point in owner.admin.rows("mapping-points/") if point["tags"])
    owner.admin.put(question.route + "tag-rules/", {"rules": [{"tag": point["tags"][0], "label": "dispersion"}]})
    site = owner.admin.get(f"segments/{point['segment']}/")["site"]
    sites = list({site, *(row["id"] for row in owner.admin.rows("segments/", kind="site")[:3])})
    round = question.round([reviewer, other], segments=sites)
    question.give(other, dict.fromkeys(sites, "dispersion"))
    question.give(reviewer, {site: "non-dispersion"})
    verdicts = question.round([owner.admin], selection="disputed", adjudicates=True)
    question.give(owner.admin, {site: "dispersion"}, to="verdicts/")
    ids = {LabelSet: [question.id], Round: [round["id"], verdicts["id"]], Segment: [site, point["segment"]]}
    return SimpleNamespace(question=question, reviewer=reviewer, other=other, site=site, round=round["id"], ids=ids)


def everything_seen(routes, study):
    """By address, all that is answered to the reviewer."""
    theirs = study.question.sources().get(str(study.other.membership), {}).get("id", study.site)
    queries = [{"marks": "true"}, {"history": "true"}, {"source": theirs}, {"segment": study.site}]
    client, seen = study.reviewer.site, {}
    for route, first in routes:
        addresses = [first]
        if client.get(addresses[0]).status_code == 403 and route.pattern.startswith("api/"):
            continue
        if "<uuid:id>" in route.pattern:
            addresses += [re.sub(r"[\da-f-]{36}", id, addresses[0], count=1) for id in study.ids.get(route.model, [])]
        for address in addresses:
            for number, query in enumerate(queries if route.pattern.endswith("labels/") else queries[:1]):
                response = client.get(address, query)
                assert response.status_code < 500, address
                if response.status_code == 200:
                    seen[address, number] = re.sub(r'\b[a-zA-Z0-9]{64}"', "", response.getvalue().decode("latin-1"))
    seen["next"] = str(study.reviewer.post(f"rounds/{study.round}/next/", {"count": 9}, 200))
    return seen


def test_a_reviewer_sees_the_same_whether_or_not_there_are_labels_tags_and_predictions(owner, study):
    with owner.scope():
        sources = Source.objects.exclude(user=study.reviewer.membership.user)
        secrets = {str(id) for id in sources.values_list("id", flat=True)} | {str(study.other.membership)}
        secrets |= {f'"{text}"' for text in Tagging.objects.values_list("name__text", flat=True)}
    routes = [(route, route.address(owner)) for route in [*PAGES, *(route for route in API if "GET" in route.methods)]]
    before = everything_seen(routes, study)
    assert len(before) > 30
    assert '"non-dispersion"' in before[study.reviewer.base + study.question.route + "labels/", 0]
    assert [(place, secret) for place, text in before.items() for secret in secrets if secret in text] == []

    with transaction.atomic():
        with owner.scope():
            Label.objects.filter(source__in=sources).delete()
            for model in {*VERDICTS, Tagging} - {Label}:
                assert model.objects.all().delete()[0], model
        after = everything_seen(routes, study)
        transaction.set_rollback(True)
    assert [place for place in before if after.get(place) != before[place]] == []


def test_no_filter_or_order_gives_a_label_away(study):
    telling = set(SegmentFilter.base_filters) - set(BlindSegmentFilter.base_filters)
    assert {"label", "label_set"} <= telling
    for name in [*telling, "ordering"]:
        study.reviewer.get("segments/", 403, **{name: "dispersion"})


def test_a_reviewer_cannot_become_the_expert(owner, study):
    study.question.give(study.reviewer, {study.site: "dispersion"}, 403, to="verdicts/")
    study.question.round([study.reviewer], 400, adjudicates=True)
    expert = owner.member("researcher")
    round = study.question.round([expert], segments=[study.site], adjudicates=True)
    owner.admin.patch(f"members/{expert.membership.id}/", {"role": "reviewer"})
    expert.post(f"rounds/{round['id']}/next/", status=404)
    expert.page(f"labels/round/{round['id']}/review/", 404)

"""Schedules, their decisions, and their email."""

from datetime import timedelta

import pandas as pd
import pytest
from django.core import mail
from django.test import override_settings
from django.utils import timezone
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.accounts import services as accounts
from apps.common.errors import Refused
from apps.training import decisions, retraining, schedules
from apps.training.models import Schedule
from tests.builders import rhythms
from workers.tasks import HANDLERS

TREES = {"recipe": "egm-boosted-trees", "settings": {"trees": 10, "learning_rate": 0.3}}
IN_MEMORY = {"EGMLAB_SENDS_MAIL": True, "EMAIL_BACKEND": "django.core.mail.backends.locmem.EmailBackend"}


def new_schedule(lab, status=201, **fields):
    return lab.admin.post("schedules/", {"name": "Nightly", "label_set": lab.label_set, **TREES, **fields}, status)


def tick(lab):
    with lab.scope():
        Schedule.objects.update(next_run_at=timezone.now())
        schedules.start_those_due()


def turn(lab, handlers=HANDLERS):
    tick(lab)
    lab.work(handlers)
    return lab.admin.rows("retrainings/")[0]


def out_of_memory(run, **arguments):
    raise MemoryError


def champions(lab):
    return [model["id"] for model in lab.admin.rows("models/", promoted=True)]


def test_a_winner_waits_for_approval_and_each_decision_is_recorded_and_mailed(new_lab):
    lab = new_lab(4)
    with lab.scope():
        name = accounts.add_member(f"r-{lab.organization.slug}", "researcher", email="r@example.org").membership
    schedule = new_schedule(lab, notify=[str(name)])
    mail.outbox = []
    with override_settings(**IN_MEMORY):
        first, idle = turn(lab), turn(lab)
    assert (first["status"], first["decision"], idle["decision"]) == ("done", "awaiting_approval", "unchanged")
    assert [first["contest"][name] for name in ("metric", "champion", "challenger")] == ["f1", 0, 1]
    [message] = mail.outbox
    assert (message.to, message.subject) == (["r@example.org"], "EGMlab, Nightly: awaits approval")
    assert first["reason"] in message.body
    assert (champions(lab), len(lab.admin.rows("datasets/"))) == ([], 1)
    assert "awaits approval" in lab.admin.page("training/modelversion/")

    approved = lab.admin.post(f"retrainings/{first['id']}/approve/", status=200)
    assert (approved["decision"], approved["decided_by"]) == ("promoted", lab.admin.membership.user.username)
    assert champions(lab) == [first["challenger"]]
    lab.admin.post(f"retrainings/{first['id']}/reject/", status=409)

    # A challenger that is only as good does not win.
    lab.work()
    lab.admin.post(f"schedules/{schedule['id']}/run/", status=202)
    lab.work()
    tie = lab.admin.rows("retrainings/")[0]
    assert (tie["decision"], tie["contest"]["difference"], tie["champion"]) == ("kept", 0, first["challenger"])
    assert tie["email"] == "Not sent: the server's operator has set no mail server."
    for each in (first, tie):
        [fold] = lab.admin.get(f"training-runs/{each['run']}/")["folds"]
        assert set(fold["train_patients"]) == set(lab.patients) - set(tie["test_patients"])

    lab.admin.delete(f"schedules/{schedule['id']}/")
    assert [each["decision"] for each in lab.admin.rows("retrainings/")] == ["kept", "unchanged", "promoted"]


def test_a_champion_is_judged_only_on_patients_that_it_has_not_seen(new_lab):
    lab = new_lab()
    lab.label(lab.admit(2), rhythms.opposite)
    champion = lab.train()["model"]
    lab.promote(champion)
    lab.label(lab.patients)
    new_schedule(lab)
    refused = turn(lab)
    assert (refused["decision"], refused["dataset"]) == ("not_judged", None)
    assert "2 labelled patients whom the champion was not trained on, and has 0" in refused["reason"]

    new = lab.admit(2)
    lab.label(new)
    failed, won = turn(lab, HANDLERS | {"train": out_of_memory}), turn(lab)
    assert (failed["decision"], "ran out of memory" in failed["reason"]) == ("not_judged", True)
    assert won["dataset"] == failed["dataset"]
    assert (won["decision"], won["test_patients"]) == ("awaiting_approval", sorted(new))
    assert [won["contest"][name] for name in ("champion", "challenger", "interval")] == [0, 1, [1, 1]]
    lab.admin.post(f"models/{champion}/retire/", status=200)
    assert "has changed" in lab.admin.post(f"retrainings/{won['id']}/approve/", status=409)["error"]["message"]
    again = turn(lab)
    assert lab.admin.post(f"retrainings/{again['id']}/reject/", status=200)["decision"] == "rejected"
    assert (lab.admin.get(f"retrainings/{won['id']}/")["decision"], champions(lab)) == ("superseded", [])


def test_a_schedule_never_runs_twice_at_once_and_makes_up_no_missed_turn(new_lab):
    lab = new_lab()
    start = timezone.now() - timedelta(minutes=150)
    schedule = new_schedule(lab, interval_minutes=60, next_run_at=start.isoformat())
    new_schedule(lab, enabled=False)
    with lab.scope():
        schedules.start_those_due()
        assert Schedule.objects.get(enabled=True).next_run_at == start + timedelta(minutes=180)
    tick(lab)
    lab.admin.post(f"schedules/{schedule['id']}/run/", status=409)
    lab.admin.delete(f"schedules/{schedule['id']}/", 409)
    [only] = lab.admin.rows("retrainings/")

    lab.admin.post(f"retrainings/{only['id']}/cancel/", status=200)
    tick(lab)
    lab.admin.post(f"jobs/{only['job']}/retry/", status=202)
    lab.work()
    assert [(each["status"], each["decision"]) for each in lab.admin.rows("retrainings/")] == [
        ("done", "not_judged"),
        ("failed", ""),
    ]


def test_a_schedule_is_checked_when_it_is_made(new_lab):
    lab = new_lab()
    with lab.scope():
        reviewer = accounts.add_member(f"v-{lab.organization.slug}", "reviewer", email="v@example.org").membership
    for change in (
        {"notify": [str(reviewer)]},
        {"notify": ["nobody"]},
        {"recipe": "site-ring"},
        {"settings": {"trees": -1}},
        {"interval_minutes": 0},
        {"min_gain": 1},
    ):
        assert list(new_schedule(lab, 400, **change)["error"]["fields"]) == list(change)
    cohort = lab.admin.post("cohorts/", {"name": "All"})["id"]
    schedule = new_schedule(lab, cohort=cohort)
    assert lab.admin.patch(f"schedules/{schedule['id']}/", {"recipe": "egm-rules"})["settings"]["search"] is True
    lab.admin.delete(f"cohorts/{cohort}/", 409)


@pytest.mark.parametrize(
    ("difference", "interval", "require_interval", "min_gain", "better"),
    [
        (0.1, [0.01, 0.2], True, 0, True),
        (0.1, [-0.01, 0.2], True, 0, False),
        (0.1, [-0.01, 0.2], False, 0, True),
        (0.1, None, True, 0, False),
        (0.1, [0.01, 0.2], True, 0.05, False),
        (0.0, [0.0, 0.0], False, 0, False),
    ],
)
def test_what_counts_as_better(difference, interval, require_interval, min_gain, better):
    contest = {"difference": difference, "interval": interval, "require_interval": require_interval}
    assert decisions.is_better(contest | {"min_gain": min_gain}) is better


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 1), st.booleans()), max_size=24))
def test_those_held_out_are_new_to_the_champion_and_hold_every_class(patients):
    labels = pd.DataFrame([(f"p{n}", place) for n, (place, _) in enumerate(patients)], columns=["patient", "place"])
    seen = {f"p{n}" for n, (_, was_seen) in enumerate(patients) if was_seen}
    new = labels[~labels["patient"].isin(seen)].set_index("patient")["place"]
    if len(new) < 2:
        with pytest.raises(Refused):
            retraining.held_out(labels, seen, "salt")
        return
    chosen = retraining.held_out(labels, seen, "salt")
    assert len(chosen) == min(len(new), max(2, -(-len(patients) // 4)))
    assert set(new[chosen]) == set(new)
    assert chosen == retraining.held_out(labels[::-1], seen, "salt")

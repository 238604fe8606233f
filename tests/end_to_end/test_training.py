"""Training with a real worker, the real scheduler and Chromium."""

import time
from datetime import UTC, datetime

import pytest
import safetensors.numpy
from playwright.sync_api import expect

from tests.builders import rhythms
from tests.support.server import until

TREES = {"recipe": "egm-boosted-trees", "settings": {"trees": 10, "learning_rate": 0.3}}


@pytest.fixture(scope="module")
def account(server):
    return server.bootstrap("training", "tess")


@pytest.fixture(scope="module")
def patients(account, tmp_path_factory):
    archive = rhythms.archive(tmp_path_factory.mktemp("rhythms"), "r1", "r2", "r3", "r4")
    return account.upload(archive, patient_pattern=r"r\d")["patients"]


def new_label_set(account, name, kind):
    return account.post("label-sets/", {"name": name, "kind": kind, "classes": rhythms.CLASSES})


def label(account, label_set, patients, rule=rhythms.truth):
    segments = [each for id in patients for each in account.rows("segments/", patient=id, kind=label_set["kind"])]
    account.post(f"label-sets/{label_set['id']}/labels/", [{"segment": s["id"], "label": rule(s)} for s in segments])


def test_the_scheduler_keeps_the_champion_against_a_worse_challenger_and_promotes_a_better_one(account, patients):
    label_set, old, new = new_label_set(account, "Scheduled", "electrogram"), patients[:2], patients[2:]

    def careless(segment):
        """Two of the five bipoles of each span are left out."""
        return None if segment["channel"] in ("CS 1-2", "CS 3-4") else rhythms.truth(segment)

    def champion():
        [model] = account.rows("models/", label_set=label_set["id"], promoted=True)
        return model["id"]

    def next_turn():
        """Only the clock is moved on: the scheduler does the rest."""
        before = account.get("retrainings/")["count"]
        now = {"next_run_at": datetime.now(UTC).isoformat()}
        account.request("PATCH", f"schedules/{schedule['id']}/", json=now).raise_for_status()
        until(lambda: account.get("retrainings/")["count"] > before)
        return account.ended(f"retrainings/{account.rows('retrainings/')[0]['id']}/")

    # The first champion is one feeble tree, with its threshold at one half. It has learned to answer "fast" always.
    label(account, label_set, old, lambda each: careless(each) if rhythms.truth(each) == "slow" else "fast")
    dataset = account.post("datasets/", {"name": "First", "label_set": label_set["id"], "positive": "fast"})
    feeble = TREES | {"settings": {"trees": 1, "learning_rate": 0.001, "augmentation": "none", "threshold": "half"}}
    run = account.post("training-runs/", {"dataset": dataset["id"], **feeble})
    first = account.ended(f"training-runs/{run['id']}/")["model"]
    account.post(f"models/{first}/promote/")
    rules = {"needs_approval": False, "next_run_at": "2999-01-01T00:00Z"}
    schedule = account.post("schedules/", {"name": "Nightly", "label_set": label_set["id"], **TREES, **rules})

    label(account, label_set, old, rhythms.opposite)
    label(account, label_set, new)
    worse = next_turn()
    assert (worse["decision"], worse["test_patients"], champion()) == ("kept", sorted(new), first)
    assert [worse["contest"][name] for name in ("champion", "challenger")] == pytest.approx([2 / 3, 0])

    label(account, label_set, old)
    better = next_turn()
    assert (better["decision"], better["champion"], champion()) == ("promoted", first, better["challenger"])
    assert [better["contest"][name] for name in ("champion", "challenger")] == pytest.approx([2 / 3, 1])

    assert next_turn()["decision"] == "unchanged"
    account.ended(f"jobs/{account.get(f'models/{champion()}/')['scoring']}/")
    [results] = account.get(f"patients/{new[0]}/results/")["models"]
    assert (results["model"], [each["count"] for each in results["classes"]]) == (champion(), [5, 5])


def test_a_run_whose_workers_are_killed_ends_as_an_undisturbed_one_does(server, account, patients):
    label(account, label_set := new_label_set(account, "Killed", "site"), patients)
    dataset = account.post("datasets/", {"name": "Sites", "label_set": label_set["id"]})
    epochs = {"epochs": 25, "fixed_epochs": 25, "patience": 25}
    body = {"dataset": dataset["id"], "recipe": "vavp-mlr", "settings": epochs, "fold_count": 2}
    undisturbed = account.ended(f"training-runs/{account.post('training-runs/', body)['id']}/")

    run = account.post("training-runs/", body)
    midway = """SELECT index FROM training_fold WHERE run_id = %s AND role = 'honest' AND checkpoint <> ''
                AND jsonb_array_length(history) < 25 LIMIT 1 FOR UPDATE"""
    with server.database() as database:
        # Holding its row stops the fold at its next epoch.
        deadline = time.monotonic() + 240
        while not (held := database.execute(midway, [run["id"]]).fetchone()):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        for process in server.child("worker").children():
            process.kill()
    with server.database(autocommit=True) as database:  # in place of a minute's wait for their silence
        database.execute("UPDATE jobs_job SET heartbeat_at = now() - interval '1 hour' WHERE claim IS NOT NULL")
    run = account.ended(f"training-runs/{run['id']}/")

    assert (run["status"], run["metrics"]) == ("done", undisturbed["metrics"])
    assert [fold["history"] for fold in run["folds"]] == [fold["history"] for fold in undisturbed["folds"]]
    killed = run["folds"][held[0]]
    assert (0 < killed["resumed_after"] < 25, account.get(f"jobs/{killed['job']}/")["attempts"]) == (True, 2)
    ours, theirs = (
        safetensors.numpy.load(account.request("GET", f"models/{each['model']}/export/").content)
        for each in (run, undisturbed)
    )
    assert {name: each.tobytes() for name, each in ours.items()} == {name: e.tobytes() for name, e in theirs.items()}


def test_a_researcher_compares_recipes_then_promotes_and_shares_a_model(account, patients, sign_in):
    label(account, label_set := new_label_set(account, "Clicked", "electrogram"), patients)
    page = sign_in(account)
    page.get_by_role("link", name="Models").first.click()
    page.get_by_role("link", name="Train models").click()
    page.select_option("[name=label_set]", label_set["id"])
    expect(page.get_by_text("site-ring")).to_be_hidden()
    page.check("[value=egm-boosted-trees]")
    page.locator("[data-settings]:visible summary").click()
    page.fill("[name='settings.egm-boosted-trees.trees']", "7")
    page.check("[value=egm-rules]")
    page.select_option("[name='settings.egm-rules.search']", "false", force=True)
    page.fill("[name=fold_count]", "2")
    page.get_by_role("button", name="Train").click()
    expect(page.get_by_role("heading", name="Differences from egm-boosted-trees")).to_be_visible()

    page.get_by_role("link", name="egm-boosted-trees").first.click()
    expect(page.locator(".js-plotly-plot")).to_have_count(4)
    page.get_by_role("link", name="Open the model").click()
    page.get_by_role("button", name="Promote").click()
    expect(page.get_by_role("button", name="Retire")).to_be_visible()
    [model] = account.rows("models/", label_set=label_set["id"], promoted=True)
    assert (model["settings"]["trees"], model["metrics"]["auc"]) == (7, 1)

    with page.expect_download() as download:
        page.get_by_role("link", name="Export", exact=True).click()
    page.goto("/admin/training/modelversion/")
    page.set_input_files("[name=file]", {"name": "cut.safetensors", "mimeType": "", "buffer": b"cut short"})
    expect(page.locator(".reply.bad")).to_contain_text("model file")
    page.set_input_files("[name=file]", download.value.path())
    expect(page.get_by_text("It has not been tested on this hospital's patients.")).to_be_visible()

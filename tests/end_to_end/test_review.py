"""Three test users label real electrograms by keyboard in Chromium, and a fourth settles their disagreements.

The keys that they press are drawn at random: the labels say nothing about the signals.
"""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from sklearn.metrics import cohen_kappa_score, confusion_matrix
from statsmodels.stats import inter_rater

from tests.support.server import Account

CLASSES, KEYS, SIZE = ["normal", "abnormal", "unclassified"], "nau", 12


@pytest.fixture(scope="module")
def account(server, data, tmp_path_factory):
    path = tmp_path_factory.mktemp("review") / "iafdb.zip"
    with zipfile.ZipFile(data / "iafdb.zip") as whole, zipfile.ZipFile(path, "w") as part:
        for name in filter(re.compile(r"iaf3_tva|iaf5_tva").search, whole.namelist()):
            part.writestr(name, whole.read(name))
    admin = server.bootstrap("review", "review-expert")
    assert admin.upload(path)["status"] == "done"
    return admin


def reviewer(account, name):
    password = account.post("members/", {"username": name, "role": "reviewer"})["password"]
    return Account(account.server, account.slug, name, password, None)


def on_screen(page):
    return page.locator("#review[data-segment]").get_attribute("data-segment")


def press(page, key):
    """Gives the segment that the key was for."""
    segment = on_screen(page)
    page.keyboard.press(key)
    return segment


def test_three_raters_and_an_expert(account, sign_in):
    names = [f"rater-{number}" for number in (1, 2, 3)]
    raters = [reviewer(account, name) for name in names]
    expert = sign_in(account)
    expert.get_by_role("link", name="Label sets").click()
    expert.get_by_role("button", name="Normal or abnormal").click()
    expert.get_by_role("link", name="Rounds").click()
    expert.fill("[name=size]", str(SIZE))
    for name in names:
        expert.get_by_label(name).check()
    expert.get_by_role("button", name="Start round").click()
    expect(expert.locator(".facts")).to_contain_text(f"0 of {SIZE}")
    label_set = account.rows("label-sets/")[0]["id"]

    pages = [sign_in(rater) for rater in raters]
    for page in pages:
        page.locator("#waiting").get_by_role("link", name="Start").click()
    use_the_tools(pages[0])
    random = np.random.default_rng(3)
    ratings = np.where(
        random.random((SIZE, 3)) < 0.7, random.integers(0, 3, (SIZE, 1)), random.integers(0, 3, (SIZE, 3))
    )
    segments = []
    for _ in range(SIZE):
        for column, page in enumerate(pages):
            if (segment := on_screen(page)) not in segments:
                segments.append(segment)
            page.keyboard.press(KEYS[ratings[segments.index(segment), column]])
    for page in pages:
        expect(page.locator("#end")).to_be_visible()
        expect(page.locator("#count")).to_have_text(f"{SIZE} done · 0 left")

    agreement = account.get(f"label-sets/{label_set}/agreement/")
    kappa = inter_rater.fleiss_kappa(inter_rater.aggregate_raters(ratings)[0])
    disputed = {segment for segment, row in zip(segments, ratings, strict=True) if len(set(row)) > 1}
    assert (agreement["fleiss_kappa"], agreement["unanimous"]) == (pytest.approx(kappa), SIZE - len(disputed))
    columns = {source["id"]: ratings[:, names.index(source["name"])] for source in account.rows("label-sources/")}
    cohen = [cohen_kappa_score(columns[pair["first"]], columns[pair["second"]]) for pair in agreement["pairs"]]
    assert [pair["cohen_kappa"] for pair in agreement["pairs"]] == pytest.approx(cohen)
    assert len(cohen) == 3 and 0 < len(disputed) < SIZE

    expert.goto(f"/admin/labels/labelset/{label_set}/disagreements/")
    expert.get_by_role("button", name="Queue them").click()
    expert.locator(".egm").get_by_role("link", name="Review").click()
    final = dict(zip(segments, ratings[:, 0], strict=True))
    for _ in disputed:
        votes = ratings[segments.index(on_screen(expert))]
        voters = [", ".join(np.array(names)[votes == value]) for value in range(3)]
        expect(expert.locator(".answer small")).to_have_text(voters)
        final[press(expert, KEYS[votes[1]])] = votes[1]
    expect(expert.locator("#end")).to_be_visible()
    expert.goto(f"/admin/labels/labelset/{label_set}/disagreements/")
    expert.get_by_role("button", name="Use the verdicts").click()
    expect(expert.get_by_role("button", name="Use the verdicts")).to_have_count(0)

    expert.goto(f"/admin/labels/labelset/{label_set}/agreement/?rated={next(iter(columns))}&reference=adjudicated")
    for figure in (kappa, *cohen):
        expect(expert.locator("#agreement")).to_contain_text(f"{figure:.3f}")
    matrix = confusion_matrix(list(final.values()), ratings[:, 0], labels=range(3))
    expect(expert.locator("#confusion td.cell")).to_have_text([str(count) for count in matrix.flat])

    expert.get_by_role("link", name="Import and export").click()
    expect(expert.locator("[name=file]")).to_be_visible()
    with expert.expect_download() as download:
        expert.get_by_role("link", name="CSV").first.click()
    exported = pd.read_csv(download.value.path(), index_col="segment")
    assert exported["label"].to_dict() == {segment: CLASSES[value] for segment, value in final.items()}
    expert.set_input_files("[name=file]", download.value.path())
    expert.get_by_role("button", name="Import").click()
    expect(expert.locator(".reply")).to_contain_text(f"Labels read: {SIZE}.")
    wrong = f"segment,label\n{exported.index[0]},no such class\n".encode()
    expert.set_input_files("[name=file]", {"name": "wrong.csv", "mimeType": "text/csv", "buffer": wrong})
    expert.get_by_role("button", name="Import").click()
    expect(expert.locator("#problems li")).to_contain_text(["In row 2:"])
    expect(expert.locator(".reply")).to_contain_text("Nothing was recorded. Mend these rows")


def use_the_tools(page):
    """It leaves the round as it found it."""
    first = on_screen(page)
    expect(page.locator(".traces path.surface, .traces path.bipole")).to_have_count(2)
    expect(page.locator(".traces .activation")).to_have_count(0)
    for key in (".", "ArrowUp", *["Shift+ArrowRight"] * 3):
        page.keyboard.press(key)
    expect(page.locator(".traces .activation")).to_have_count(2)
    expect(page.locator(".traces .gain")).to_have_text("×2")
    page.mouse.move(600, 500)
    page.mouse.down()
    page.mouse.move(696, 500)
    page.mouse.up()
    expect(page.locator(".traces .reading")).to_contain_text("254 ms")  # an inch at 100 mm/s

    # With the network gone, the next signal is there already, and the answers wait.
    page.wait_for_load_state("networkidle")
    page.context.set_offline(True)
    assert press(page, "u") == first != press(page, "Space")
    expect(page.locator("#saving")).to_have_text("2 not saved yet")
    page.context.set_offline(False)
    expect(page.locator("#saving")).to_have_text("Saved")
    expect(page.locator("#count")).to_have_text(f"1 done · 1 skipped · {SIZE - 2} left")
    for _ in range(2):
        page.keyboard.press("Backspace")
    assert on_screen(page) == first
    expect(page.locator("#saving")).to_have_text("Saved")
    page.reload()
    expect(page.locator("#count")).to_have_text(f"0 done · {SIZE} left")

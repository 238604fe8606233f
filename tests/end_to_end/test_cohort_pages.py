"""From a filter to a report that opens offline, in Chromium."""

from playwright.sync_api import expect

from tests.builders import records

NAME = "=1+1 <b>x</b>"


def test_a_cohort_is_chosen_compared_and_taken_home(server, sign_in, browser, tmp_path):
    account = server.bootstrap("cohort-pages", "hedy")
    account.upload(records.archive(tmp_path, "S1", "S2", "S3", seconds=5), patient_pattern=r"S\d")
    outcomes = b"id,recurrence,la_mm\nS1,yes,40\nS2,no,44\nS3,no,51\n"
    table = account.request("POST", "clinical-tables/", files={"file": outcomes}).raise_for_status().json()
    account.post(f"clinical-tables/{table['id']}/apply/", {"identifier_column": 1})

    page = sign_in(account)
    # On a slow network, a form that came before its script would lose what is typed, and put it in the address.
    held = []
    page.route("**/cohorts.js", lambda route: held.append(route), times=1)
    with page.expect_request("**/cohorts.js"):
        page.goto("/admin/cohorts/cohort/", wait_until="commit")
    page.locator(".egm h2").first.wait_for()
    page.locator("[name=name]").wait_for(state="attached")
    assert page.locator("form[data-route] :is(input, select, button):visible").count() == 0
    held[0].continue_()
    last_step = page.locator("[data-flow] li").last
    expect(last_step).to_have_text("3 patientsAll patients")
    page.get_by_label("Clinical column").select_option("la_mm")
    page.fill("[data-part=max]", "45")
    expect(last_step).to_have_text("2 patientsla_mm: at most 45 (1 left out)")
    page.get_by_role("button", name="And another").click()
    page.fill("[name=name]", NAME)
    page.get_by_role("button", name="Make cohort").click()
    expect(page.locator(".tile").first).to_have_text("2patients")

    page.get_by_text("Cluster in another way").click()
    page.fill("[name=k]", "15")
    page.get_by_role("button", name="Cluster and report").click()
    expect(page.get_by_role("alert")).to_contain_text("15 clusters need 15 electrograms")
    page.get_by_text("Compare two groups of patients").click()
    page.select_option("[name=groups]", label="recurrence: yes against recurrence: no")
    page.get_by_role("button", name="Compare and report").click()
    expect(page.locator("#section-comparisons")).to_contain_text("recurrence: no (n = 1)")

    with page.expect_download() as download:
        page.get_by_role("link", name="HTML", exact=True).click()
    download.value.save_as(tmp_path / "report.html")
    page.close()
    offline = browser.new_context(offline=True).new_page()
    offline.goto((tmp_path / "report.html").as_uri(), timeout=240_000)
    expect(offline.locator("h1")).to_have_text(NAME)
    expect(offline.locator(".js-plotly-plot")).to_have_count(offline.locator("[data-plot]").count())
    offline.context.close()

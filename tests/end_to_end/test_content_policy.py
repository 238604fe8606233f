"""The policy stops a script that was slipped into a page, and nothing that the site needs."""

import pytest
from playwright.sync_api import expect

from apps.common.content_policy import DOCUMENT_POLICY, HEADER

MESH = "[{type: 'mesh3d', x: [0, 1, 0, 0], y: [0, 0, 1, 0], z: [0, 0, 0, 1], i: [0, 0], j: [1, 2], k: [2, 3]}]"


@pytest.fixture(scope="module")
def account(server):
    return server.bootstrap("policy", "paula")


def test_webgl_the_download_of_svg_and_the_api_page_work(account, sign_in):
    page = sign_in(account)
    expect(page.get_by_role("link", name="API tokens")).to_be_visible()  # hidden until Alpine has run
    page.add_script_tag(url="/static/plotly/plotly.min.js")
    page.evaluate("window.place = document.querySelector('.egm').appendChild(document.createElement('div'))")
    page.evaluate(f"Plotly.newPlot(place, {MESH}).then(() => null)")
    assert page.locator(".gl-container canvas").count() == 1
    with page.expect_download() as download:
        page.evaluate("Plotly.downloadImage(place, {format: 'svg'})")
    assert "data:image/png" in download.value.path().read_text()

    page.goto("/api/docs/")
    assert page.locator(".opblock-summary-path").first.inner_text().startswith("/api/v1/")


def test_a_script_inside_a_page_does_not_run(server, browser):
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(server.address)
        page.evaluate("document.body.append(Object.assign(document.createElement('script'), {text: 'window.ran = 1'}))")
        assert page.evaluate("window.ran") is None


def test_a_one_file_report_runs_its_own_scripts_but_has_no_session(server, browser):
    report = "<body><script>document.body.append(`ran as ${origin}`)</script>"
    with browser.new_context() as context:
        headers = {HEADER: DOCUMENT_POLICY, "Content-Type": "text/html"}
        context.route("**/report", lambda route: route.fulfill(body=report, headers=headers))
        page = context.new_page()
        page.goto(f"{server.address}/report")
        assert page.inner_text("body") == "ran as null"

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.server import Server

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]
_SOFTWARE_3D = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-gpu-compositing",
    "--disable-gpu-rasterization",
]

expect.set_options(timeout=240_000)  # some pages wait for a worker


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    """One for all the tests that do not stop it. Each bootstraps its own organization."""
    running = Server(tmp_path_factory.mktemp("server")).start()
    yield running
    running.stop()


@pytest.fixture(scope="module")
def browser(skip_unless_ci):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        skip_unless_ci("Chromium is not installed.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*_OFFLINE, *_SOFTWARE_3D])


@pytest.fixture
def sign_in(browser):
    """Gives a page that is signed in. A script's error, a breach of the content security policy, or a request to any
    other host fails the test."""
    faults, contexts = [], []

    def signed_in(account):
        address = account.server.address
        contexts.append(browser.new_context(base_url=address, viewport={"width": 1440, "height": 900}))
        contexts[-1].route(lambda url: not url.startswith(address), lambda route: (faults.append(route), route.abort()))
        page = contexts[-1].new_page()
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto("/")
        page.fill("[name=username]", account.user)
        page.fill("[name=password]", account.password)
        page.press("[name=password]", "Enter")
        page.wait_for_url(f"{address}/admin/")
        return page

    yield signed_in
    for context in contexts:
        context.close()
    assert not faults

from dataclasses import fields

from egmlab import markers
from tests.support.server import until


def test_every_setting_of_the_markers_can_be_changed_in_the_site(server, sign_in):
    account = server.bootstrap("settings", "sam")
    page = sign_in(account)
    page.get_by_role("link", name="Members and settings").click()
    page.get_by_label("Denoise first").select_option("No")
    page.get_by_label("Tolerance r, in SD").fill("0.35")
    shown = page.locator("[name^='marker_settings.']").evaluate_all("all => all.map(field => field.name)")
    assert sorted(shown) == sorted(f"marker_settings.{each.name}" for each in fields(markers.Settings))
    page.get_by_role("button", name="Save and measure again").click()
    assert until(lambda: account.get("")["marker_settings"]) == {"denoise": False, "sampen_r": 0.35}

"""A map in Chromium: colours, a click on a point, areas, and an export."""

import zipfile

import meshio
from playwright.sync_api import expect

from tests.builders import plate

COLOURS = "[...new Set(document.getElementById('figure').data.find((each) => each.name === 'surface').vertexcolor)]"


def test_from_a_map_to_its_traces_and_its_file(server, sign_in, tmp_path):
    account = server.bootstrap("maps", "mira")
    account.upload(plate.write(tmp_path))
    page = sign_in(account)
    [map] = account.rows("maps/")

    def expect_area(**settings):
        area_cm2 = account.get(f"maps/{map['id']}/areas/", **settings)["low_voltage"]["area_cm2"]
        expect(page.get_by_role("row", name="Below 0.5 mV").get_by_role("cell").nth(1)).to_have_text(f"{area_cm2:.1f}")

    page.goto(f"/admin/procedures/map/{map['id']}/?layer=class")
    expect_area()
    expect(page.locator("#caption")).to_contain_text("1 of 235 points have a value")
    assert len(page.evaluate(COLOURS)) == 2  # one class, and grey

    page.get_by_role("button", name="+Z").click()
    box = page.locator("#figure").bounding_box()
    # The good point lies 6 mm right of the middle of a plate of 100 mm, which fills the width.
    x, y = box["x"] + 0.56 * box["width"], box["y"] + box["height"] / 2
    page.evaluate(
        "document.getElementById('figure').on('plotly_hover', () => (document.body.dataset.hovered = 1)) && 0"
    )
    page.mouse.move(x, y, steps=2)
    expect(page.locator("body")).to_have_attribute("data-hovered", "1")
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#point-title")).to_have_text("Point 1")
    expect(page.locator("#point-traces")).to_contain_text("CS 1-2")

    page.get_by_label("Weak signals count in voltage").check()
    expect_area(weak_signals=True)
    page.get_by_role("button", name="Maps as VTK").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download", exact=True).click()
    zipfile.ZipFile(download.value.path()).extractall(tmp_path / "export")
    points = meshio.read(next((tmp_path / "export").rglob("map1_points.vtk")))
    assert points.point_data["bipolar_mv"][:2].tolist() == [2, 0.02]

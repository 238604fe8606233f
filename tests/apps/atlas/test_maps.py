import numpy as np
import pytest

from tests.builders import plate
from tests.builders.plate import DISC_CM2
from tests.support.hospital import Hospital

LESION_CM2 = np.pi * 0.3**2


def route_of(hospital, path):
    assert hospital.upload(path)["status"] == "done"
    return f"maps/{hospital.admin.rows('maps/')[0]['id']}/"


@pytest.fixture(scope="module")
def ward():
    return Hospital()


@pytest.fixture(scope="module")
def route(ward, tmp_path_factory):
    return route_of(ward, plate.write(tmp_path_factory.mktemp("plate")))


def near(area_cm2):
    return pytest.approx(area_cm2, rel=0.03)


def test_the_areas_are_those_of_the_shapes(ward, route):
    areas = ward.admin.get(route + "areas/")
    assert areas["surface_cm2"] == pytest.approx(20)
    assert (areas["ablated_cm2"], areas["lesions_on_wall"]) == (near(LESION_CM2), 1)
    low = areas["low_voltage"]
    assert (low["area_cm2"], low["mapped_cm2"]) == (near(2.05 * 2), near(4.5 * 2 + DISC_CM2))
    assert (low["ablated_cm2"], low["ablated_share"]) == (near(LESION_CM2), near(LESION_CM2 / 4.1))
    assert sorted(each["area_cm2"] for each in areas["classes"]) == [0, 0, 0, 0, near(DISC_CM2)]
    assert areas["dispersion"]["area_cm2"] is None


def test_settings_change_the_areas(ward, route):
    areas = ward.admin.get(route + "areas/", low_voltage_mv=0.75, lesion_radius_mm=5, reach_mm=3)
    assert areas["low_voltage"]["area_cm2"] == near(3.075 * 2)
    assert areas["ablated_cm2"] == near(DISC_CM2)
    assert areas["classes"][0]["mapped_cm2"] == near(LESION_CM2)


def test_saturated_points_and_poor_signals_colour_nothing(ward, route):
    scene = ward.admin.get(route + "scene/")
    assert [point["left_out"] for point in scene["points"][:5]] == [None, "too_weak", "flat", "saturated", None]
    x = np.array(scene["surface"]["vertices"])[:, 0]
    assert max(layer["point_count"] for layer in scene["layers"]) == len(scene["points"]) - 3
    for layer in ("bipolar_mv", "lat_ms", "class", "sampen"):
        values = ward.admin.get(route + "values/", layer=layer)
        assert values["points"][1:4] == [None] * 3
        assert set(np.array(values["vertices"])[x >= 62]) == {None}
        assert values["left_out"] == {"too_weak": 1, "flat": 1, "saturated": 1}


def test_weak_signals_count_in_voltage_only_when_asked(ward, route):
    usual, asked = (ward.admin.get(route + "areas/", weak_signals=weak) for weak in (False, True))
    assert asked["low_voltage"]["area_cm2"] - usual["low_voltage"]["area_cm2"] == near(DISC_CM2)
    assert (asked["classes"], asked["left_out"]) == (usual["classes"], {"flat": 1, "saturated": 1})


def test_labels_colour_the_map_but_not_for_a_reviewer(ward, route):
    label_set = ward.admin.post("label-sets/", {"preset": "abnormality", "name": "=1+1 <b>x</b>"})["id"]
    good, weak, *_ = ward.admin.get(route + "scene/")["points"]
    given = [{"segment": point["segment"], "label": "abnormal"} for point in (good, weak)]
    ward.admin.post(f"label-sets/{label_set}/labels/", given)
    key = f"label_{label_set.replace('-', '')}"
    found = {
        each["name"]: each["area_cm2"] for each in ward.admin.get(route + "areas/")["others"] if each["layer"] == key
    }
    assert found == {"normal": 0, "abnormal": near(DISC_CM2), "unclassified": 0}
    assert good["tags"] == ["Double Potential"]

    reviewer = ward.member("reviewer")
    for part in ("scene/", "areas/", "values/"):
        reviewer.get(route + part, 403, layer=key)
    reviewer.page(f"procedures/map/{route.split('/')[1]}/", 403)


@pytest.mark.parametrize(
    ("name", "value"), [("layer", "name"), ("reach_mm", "nan"), ("reach_mm", 99), ("depth_mm", -1)]
)
def test_a_bad_setting_is_named(ward, route, name, value):
    assert list(ward.admin.get(route + "values/", 400, **{"layer": "class", name: value})["error"]["fields"]) == [name]


def test_the_real_pentaray_map_shows_its_points(hospital, data):
    route = route_of(hospital, data / "ep-parse-pentaray.zip")
    scene, values = hospital.admin.get(route + "scene/"), hospital.admin.get(route + "values/", layer="bipolar_mv")
    assert (scene["surface"], len(scene["points"]), len(scene["lesions"])) == (None, 4416, 162)
    assert values["left_out"] == {"saturated": 5, "location_only": 5}
    assert max(value for value in values["points"] if value is not None) < 20
    assert "no surface" in hospital.admin.get(route + "areas/", 409)["error"]["message"]


def test_reports_give_the_areas_and_count_a_patient_once_in_a_chamber(hospital, tmp_path):
    sent = [
        ("one", {}),
        ("one", {"width_mm": 10}),
        ("two", {"width_mm": 14}),
        ("two", {"chamber": "LV", "width_mm": 30}),
    ]
    [patient], *_ = [hospital.upload(plate.write(tmp_path, **each), patient=who)["patients"] for who, each in sent]
    own = hospital.admin.get(f"patients/{patient}/results/")["areas"]["maps"]
    assert [each["low_voltage"]["area_cm2"] for each in own] == [near(4.1), near(3)]

    route = f"cohorts/{hospital.admin.post('cohorts/', {'name': 'All'})['id']}/report/"
    hospital.admin.get(route, 202)
    hospital.work()
    [section] = [each for each in hospital.admin.get(route)["sections"] if each["name"] == "areas"]
    left, ventricle = (block["rows"][0] for block in section["blocks"][:2])
    assert (left[:2], left[2][0]) == (["Below 0.5 mV", 2], near((4.1 + 3.8) / 2))
    assert (ventricle[:2], ventricle[2][0]) == (["Below 1.5 mV", 1], near(3.5 * 2))

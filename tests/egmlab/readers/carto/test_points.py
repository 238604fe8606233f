import numpy as np
import pytest

from egmlab.procedure import Diagnosis, Sex
from tests.builders import carto
from tests.builders.carto import Point

LATER = 20_000_801


def points_of(*points, **options):
    return carto.read(carto.study({"1-LA": points}, **options)).maps[0].points


def without(files, *endings):
    return {name: data for name, data in files.items() if not name.endswith(endings)}


@pytest.mark.parametrize("per_point", [False, True])
def test_a_point(per_point):
    [point] = points_of(Point(7, electrode=3, tags=(8, 7)), per_point=per_point).to_dict("records")
    assert point == {
        **{"point_id": 7, "x": 8, "y": 0, "z": 50, "bipolar_mv": 0.75, "unipolar_mv": 1.5, "lat_ms": -120},
        **{"tags": ("Fragmented Signal", "Double Potential"), "recording": 0, "channel": "20A_3-4"},
        **{"unipolar_channel": "20A_3", "reference_channel": "I", "reference_ms": 2000, "woi_from_ms": -300},
        **{"woi_to_ms": -110, "impedance_ohm": 110.5, "force_g": 8.5, "saturated": False, "location_only": False},
    }


def test_a_twin_gives_its_tag_to_the_point_of_the_same_window_and_place():
    points = points_of(
        *(Point(1), Point(2, electrode=3, tags=(7,)), Point(3, start=LATER, electrode=3)),
        Point(12, electrode=3, tags=(8,), location_only=True),
        Point(13, start=LATER, tags=(8,), location_only=True),
    )
    assert points[["point_id", "tags", "recording", "location_only"]].to_numpy().tolist() == [
        [1, (), 0, False],
        [2, ("Double Potential", "Fragmented Signal"), 0, False],
        [3, (), 1, False],
        [13, ("Fragmented Signal",), -1, True],
    ]


def test_a_twin_with_a_signal_file_of_its_own_adds_no_window():
    files = carto.study({"1-LA": [Point(1), Point(11, tags=(8,))]}, per_point=True)
    twins = carto.study({"1-LA": [Point(1), Point(11, tags=(8,), location_only=True)]})
    procedure = carto.read(files | {"1-LA_car.txt": twins["1-LA_car.txt"]})
    assert (len(procedure.recordings), procedure.maps[0].points.tags.tolist()) == (1, [("Fragmented Signal",)])


def test_without_times_a_twin_is_known_by_its_place_and_voltages():
    points = [Point(1, bipolar_mv=0.2), Point(2), Point(12, tags=(8,), location_only=True)]
    rows = carto.study({"1-LA": points})["1-LA_car.txt"].decode().splitlines()
    old = carto.lines(*("\t".join(row.split("\t")[:27]) for row in rows))
    assert carto.read({"1-LA_car.txt": old}).maps[0].points.tags.tolist() == [(), ("Unknown tag 8",)]


def test_tags_are_resolved_by_the_study_s_own_table():
    procedure = carto.read(carto.study({"1-LA": [Point(1, tags=(8, 25, 4))]}, tags={8: "STD", 4: "None"}))
    assert procedure.maps[0].points.tags[0] == ("STD", "Unknown tag 25")
    assert any("tag 25" in warning for warning in procedure.warnings)


@pytest.mark.parametrize("per_point", [False, True])
@pytest.mark.parametrize("bipole", ["UNDEFINED_CHANNEL_NAME(0)", "20A_1-"])
def test_an_undefined_bipole_is_not_guessed(per_point, bipole):
    point = points_of(Point(1, bipole=bipole), per_point=per_point).iloc[0]
    assert (point.recording, point.channel, point.unipolar_channel) == (0, "", "20A_1")


def test_a_channel_s_name_is_trusted_over_the_point_s_place():
    assert points_of(Point(1, electrode=1, bipole="20A_5-6")).channel[0] == "20A_5-6"


def test_a_point_without_an_activation_time_keeps_its_signal():
    point = points_of(Point(1, lat=-10000)).iloc[0]
    assert np.isnan(point.lat_ms)
    assert point.channel == "20A_1-2"


def test_a_pace_map_s_scores_are_not_taken_for_times():
    procedure = carto.read(carto.study({"1-LV": [Point(1, lat=-97), Point(2, electrode=3, lat=-64)]}))
    assert procedure.maps[0].points.lat_ms.isna().all()
    assert any("pace map" in warning for warning in procedure.warnings)
    assert points_of(Point(1, lat=-97), Point(2, electrode=3, lat=-164)).lat_ms.tolist() == [-97, -164]


def test_saturation_is_flagged():
    assert points_of(Point(1, bipolar_mv=196.605), Point(2, bipolar_mv=21.3)).saturated.tolist() == [True, False]


@pytest.mark.parametrize("lost", [(), ("-30.xml",), ("-30.xml", "Points_Export.xml")])
def test_maps_whose_names_overlap_keep_their_own_points(lost):
    names = ["1-Map", "11-Map", "1-Map J", "1-Map_P1", "2-[LA]*", "3-Empty"]
    maps = {name: [Point(1, start=1000 * k, bipolar_mv=k)] for k, name in enumerate(names[:-1], 1)} | {"3-Empty": []}
    procedure = carto.read(without(carto.study(maps, per_point=True), *lost))
    assert [each.name for each in procedure.maps] == names
    assert [each.points.bipolar_mv.tolist() for each in procedure.maps] == [[1], [2], [3], [4], [5], []]
    assert [each.points.recording.tolist() for each in procedure.maps] == [[0], [1], [2], [3], [4], []]
    assert all(each.mesh for each in procedure.maps)


@pytest.mark.parametrize("lost", ["_car.txt", "Point_Export.xml", "Points_Export.xml", "-30.xml", ".xml", ".mesh"])
@pytest.mark.parametrize("per_point", [False, True])
def test_a_partial_export_is_read_as_far_as_it_goes(lost, per_point):
    procedure = carto.read(without(carto.study(per_point=per_point), lost))
    points = procedure.maps[0].points
    assert points[["point_id", "x", "lat_ms", "bipolar_mv", "recording", "channel"]].to_numpy().tolist() == [
        [1, 16, -120, 0.75, 0, "20A_1-2"],
        [2, 8, -120, 0.75, 0, "20A_3-4"],
        [3, 16, -120, 0.75, 1, "20A_1-2"],
    ]
    assert not procedure.incomplete


@pytest.mark.parametrize(
    ("name", "chamber"),
    [("1-1-ReLA", "LA"), ("2-rv apex", "RV"), ("Left Atrium", "LA"), ("1-Flat Laura", ""), ("LA and RA", "")],
)
def test_chamber(name, chamber):
    assert carto.read(carto.study({name: []})).maps[0].chamber == chamber


def test_a_simulated_study_says_who_it_is():
    procedure = carto.read(carto.study(attributes='Simulated="true" Age="64" Sex="F" Diagnosis="atrial_flutter"'))
    assert (procedure.simulated, procedure.age_years, procedure.sex) == (True, 64, Sex.FEMALE)
    assert (procedure.diagnosis, procedure.warnings) == (Diagnosis.ATRIAL_FLUTTER, [])
    real = carto.read(carto.study())
    assert (real.simulated, real.age_years, real.sex, real.diagnosis) == (False, None, None, None)


def test_hidden_triangles_are_left_out():
    mesh = carto.read({"a.mesh": carto.mesh_file(groups=(0, -1000000, 3, -1))}).maps[0].mesh
    assert (len(mesh.vertices), mesh.triangles.tolist()) == (4, [[0, 2, 1], [0, 3, 2]])


def test_lesions_and_applications():
    files = carto.ablation_files("1-LA") | carto.ablation_files("1-1-ReLA")
    files["VisiTagExport/Sites_QMODE+.txt"] = carto.table_file("SiteIndex X Y Z MaxPower", (1, 7, 8, 9, 90))
    procedure = carto.read(files)
    nan = np.nan
    np.testing.assert_array_equal(
        procedure.lesions[["x", "start_ms", "duration_ms", "max_power_w", "ablation_index"]],
        [[1.5, 30_000_001, 12250, 30, 410.5], [4.5, 30_100_001, 20500, 35, nan], [7, nan, nan, 90, nan]],
    )
    np.testing.assert_array_equal(
        procedure.rf_applications, [[30_000_001, 200, 20, 38, 8, 12], [30_100_000, 20500, nan, nan, nan, nan]]
    )

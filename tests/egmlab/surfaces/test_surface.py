"""Against arithmetic: planes, a sphere, a folded sheet and a tube."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull, Delaunay

import egmlab
from egmlab.procedure import Mesh
from egmlab.surfaces import Surface


def sheet(width=60.0, height=40.0, bend=lambda x, y: (x, y, 0 * x), step=1.0, keep=None):
    x, y = (grid.ravel() for grid in np.meshgrid(np.arange(0, width + 0.01, step), np.arange(0, height + 0.01, step)))
    triangles = Delaunay(np.column_stack([x, y])).simplices
    if keep:
        triangles = triangles[keep(x[triangles].mean(axis=1), y[triangles].mean(axis=1))]
    return Mesh(np.column_stack(bend(x, y)), triangles)


def sphere(radius=25.0, count=4000):
    z, turn = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - 5**0.5)
    vertices = radius * np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])
    triangles = ConvexHull(vertices).simplices
    inward = np.linalg.det(vertices[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    return Mesh(vertices, triangles)


PLANE, BALL = Surface(sheet()), Surface(sphere())


def covered(surface, position, reach_mm):
    return surface.footprints([position], reach_mm=reach_mm, depth_mm=7).covered()


def test_the_whole_area_is_that_of_the_shape():
    assert PLANE.area_cm2() == pytest.approx(24)
    assert BALL.area_cm2() == pytest.approx(4 * np.pi * 2.5**2, rel=0.002)


def test_two_large_triangles_are_cut_until_they_can_carry_a_disc():
    surface = Surface(sheet(40, 40, step=40))
    corners = surface.vertices[surface.triangles]
    assert np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max() <= 2
    assert surface.area_cm2() == pytest.approx(16)
    assert surface.area_cm2(covered(surface, [18.3, 21.1, 0], 10)) == pytest.approx(np.pi, rel=0.02)


@given(st.integers(0, 1000))
def test_on_any_flat_mesh_a_point_reaches_what_a_compass_would(seed):
    random = np.random.default_rng(seed)
    flat = np.vstack([random.uniform(0, 20, (40, 2)), [[0, 0], [0, 20], [20, 0], [20, 20]]])
    surface = Surface(Mesh(np.column_stack([flat, np.zeros(44)]), Delaunay(flat).simplices))
    centre = np.array([*random.uniform(2, 18, 2), 0])
    distance = np.linalg.norm(surface.vertices - centre, axis=1)
    reached = covered(surface, centre + np.array([0, 0, 3]), 6)
    assert surface.area_cm2() == pytest.approx(4)
    assert reached[distance < 5.9].all()
    assert not reached[distance > 6.01].any()


@pytest.mark.parametrize("reach_mm", [10, 30, 60])
def test_on_a_sphere_a_point_reaches_a_cap_by_the_length_of_the_arc(reach_mm):
    cap_cm2 = 2 * np.pi * 2.5**2 * (1 - np.cos(reach_mm / 25))
    assert BALL.area_cm2(covered(BALL, [13, 13, 13], reach_mm)) == pytest.approx(cap_cm2, rel=0.02)


def test_two_classes_on_a_sphere_take_a_half_each():
    points = sphere(24, 800).vertices
    spread = BALL.footprints(points, reach_mm=5, depth_mm=7).nearest(np.where(points[:, 2] > 0, 1, 5))
    assert set(spread) == {1, 5}
    assert BALL.area_cm2(spread == 5) == pytest.approx(2 * np.pi * 2.5**2, rel=0.01)


def test_a_gradient_gives_the_area_below_a_threshold():
    points = sheet(step=2).vertices
    spread = PLANE.footprints(points, reach_mm=5, depth_mm=7).interpolate(points[:, 0] / 41)
    assert PLANE.area_cm2(spread < 0.5) == pytest.approx(2.05 * 4)


def test_nothing_crosses_to_a_wall_that_is_near_only_through_the_air():
    def hairpin(x, y):
        angle = np.clip(x - 30, 0, np.pi)
        return np.minimum(x, 30) + np.sin(angle) - np.maximum(x - 30 - np.pi, 0), y, 1 - np.cos(angle)

    surface = Surface(sheet(bend=hairpin))
    reached = covered(surface, [15.2, 20.3, 0.4], 10)
    assert surface.vertices[reached, 2].max() == 0
    assert surface.area_cm2(reached) == pytest.approx(np.pi, rel=0.02)


def test_nothing_crosses_the_mouth_of_a_vein():
    tube = Surface(sheet(bend=lambda x, y: (4 * np.cos(x * np.pi / 30), 4 * np.sin(x * np.pi / 30), y)))
    reached = tube.vertices[covered(tube, [-4, 0, 20], 10)]  # the far side is 8 mm off, but 12.6 mm along the wall
    assert reached[:, 0].max() == pytest.approx(-4 * np.cos(10 / 4), abs=0.3)


def test_a_value_goes_round_a_gap_and_not_over_it():
    surface = Surface(sheet(keep=lambda x, y: ~((abs(x - 30) < 1) & (y < 30))))
    x, y, _ = surface.vertices.T
    assert not covered(surface, [28, 10, 0], 10)[x > 30].any()
    beyond = (x >= 31) & (y <= 30)
    path = np.hypot(1, 3) + 2 + np.hypot(x - 31, y - 30)
    reached = covered(surface, [28, 27, 0], 10)
    assert reached[beyond & (path < 9.7)].all()
    assert not reached[beyond & (path > 10.3)].any()


def test_a_seam_is_no_gap_and_a_repeated_triangle_counts_once():
    mesh = sheet(20, 20)
    loose = mesh.vertices[np.vstack([mesh.triangles, mesh.triangles[:50, ::-1], [[0, 0, 1]]]).ravel()]
    surface = Surface(Mesh(loose, np.arange(len(loose)).reshape(-1, 3)))
    assert surface.area_cm2() == pytest.approx(4)
    assert covered(surface, [10, 10, 0], 15).all()


def test_a_point_without_a_value_or_a_place_or_far_from_the_wall_colours_nothing():
    points = [[10, 10, 0], [12, 10, 0], [40, 10, 7.1], [np.nan, 0, 0]]
    footprints = PLANE.footprints(points, reach_mm=5, depth_mm=7)
    expected = np.where(covered(PLANE, points[0], 5), 0.5, np.nan)
    np.testing.assert_array_equal(footprints.interpolate([0.5, np.nan, 9, 9]), expected)
    np.testing.assert_array_equal(footprints.nearest([0.5, np.nan, 9, 9]), expected)
    assert np.isnan(PLANE.footprints([], reach_mm=5, depth_mm=7).interpolate([])).all()


def test_weights_fall_with_distance():
    spread = PLANE.footprints([[9, 10, 0], [12, 10, 0]], reach_mm=4, depth_mm=0).interpolate([0, 1])
    near, far = (1 - 1 / 4) ** 2, (1 / 2 - 1 / 4) ** 2
    assert spread[(PLANE.vertices == [10, 10, 0]).all(axis=1)] == pytest.approx(far / (near + far))


@pytest.mark.parametrize("order", [1, -1])
def test_a_projection_is_lifted_outward_whichever_way_the_triangles_face(order):
    mesh = sphere(count=1000)
    places = Surface(Mesh(mesh.vertices, mesh.triangles[:, ::order])).project(
        [[0, 22, 0], [0, 0, 0]], depth_mm=7, lift_mm=1
    )
    assert places[0] == pytest.approx([0, 26, 0], abs=0.3)
    assert np.isnan(places[1]).all()


def test_a_real_mesh_keeps_its_area_and_stays_closed(data):
    mesh = egmlab.read(data / "pyceps-fixtures.zip")[0].maps[0].mesh
    sides = np.linalg.norm(mesh.vertices[mesh.triangles] - mesh.vertices[np.roll(mesh.triangles, 1, axis=1)], axis=2)
    half = sides.sum(axis=1) / 2
    surface = Surface(mesh)
    assert surface.area_cm2() == pytest.approx(np.sqrt(half * (half[:, None] - sides).prod(axis=1)).sum() / 100)
    edges = np.sort(np.column_stack([surface.triangles.ravel(), np.roll(surface.triangles, 1, axis=1).ravel()]))
    assert not (np.unique(edges, axis=0, return_counts=True)[1] % 2).any()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Surface(Mesh(np.eye(3), np.array([[0, 1, 3]]))), "does not exist"),
        (lambda: Surface(Mesh(np.eye(3), np.array([[0, 1, 1]]))), "no triangle"),
        (lambda: PLANE.footprints([[0, 0]], reach_mm=5, depth_mm=7), "x, y and z"),
        (lambda: PLANE.footprints([[0, 0, 0]], reach_mm=0, depth_mm=7), "reach_mm"),
        (lambda: PLANE.footprints([[0, 0, 0]], reach_mm=5, depth_mm=7).nearest([1, 2]), "one value for each"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()

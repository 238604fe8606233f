import base64
import io

import numpy as np
import pytest
from defusedxml import ElementTree
from matplotlib.image import imsave

from egmlab.analysis import content, drawing, figures
from egmlab.analysis.content import Figure, Panel, Section
from egmlab.analysis.formatting import cell
from egmlab.analysis.study import cluster_keys
from egmlab.analysis.study._figures import voronoi_edges

SVG = "{http://www.w3.org/2000/svg}"


def test_an_empty_group_does_not_stretch_a_plot_in_space():
    def drawn(*traces):
        plot = {"data": list(traces), "layout": {"scene": {}}}
        panels = [{"title": "", "note": "", "plot": plot}]
        return drawing.svg(
            {"title": "", "columns": 1, "height": 300, "legend": [], "simulated": False, "panels": panels}
        )

    dots = {"type": "scatter3d", "mode": "markers"}
    full = dots | {name: [50, 60] for name in "xyz"}
    assert drawn(full, dots | {name: [] for name in "xyz"}) == drawn(full)


def test_heatmaps_lying_bars_and_pictures_are_drawn_and_marked_as_simulated():
    picture = io.BytesIO()
    imsave(picture, np.eye(3), format="png")
    traces = [
        {"type": "heatmap", "x": ["N", "V"], "y": ["n", "v"], "z": [[917, 3], [None, 41]], "texttemplate": "%{z}"},
        {"type": "bar", "orientation": "h", "y": ["Quokka"], "x": [2]},
        {"type": "image", "source": f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"},
    ]
    section = Section("", [Figure("all", "All", [Panel(figures.plot([trace])) for trace in traces], columns=3)])
    [figure] = content.stored("test", section)["blocks"]
    drawn = ElementTree.fromstring(drawing.svg(figure | {"simulated": True}))
    assert {"917", "41", "V", "Quokka", "Simulated data"} <= {each.text for each in drawn.iter(f"{SVG}text")}
    assert len(list(drawn.iter(f"{SVG}image"))) == 1


@pytest.mark.parametrize("k", [2, 3, 7])
def test_a_boundary_is_as_near_to_two_centres_as_to_any_and_ends_at_a_corner_or_the_frame(k):
    centres = np.random.default_rng(k).random((k, 2))
    edges = list(voronoi_edges(centres))
    assert len(edges) >= k - 1
    for edge in edges:
        for point in (*edge, edge.mean(axis=0)):
            distances = np.sort(np.linalg.norm(centres - point, axis=1))
            assert distances[0] == pytest.approx(distances[1])
        for end in edge:
            distances = np.linalg.norm(centres - end, axis=1)
            assert np.isclose(distances, distances.min()).sum() > 2 or np.isclose(np.abs(end - 0.5).max(), 0.5)


@pytest.mark.parametrize("matched", [[1, 2, 3, 4, 5], [1, 1, 2, 3, 3, 4, 5, 5], [None] * 15, [1, *[2] * 11, 3, 4, 5]])
def test_no_two_clusters_share_a_colour(matched):
    assert len({colour for _, colour in cluster_keys(matched)}) == len(matched)


@pytest.mark.parametrize(
    ("value", "kind", "shown"),
    [
        ((-0.123, -0.5, 0.25), "effect", "−0.12 (−0.50 to 0.25)"),
        ((0.4, None, None), "effect", "0.40"),
        ((64.25, 12), "number", "64.2 ± 12"),
        (3e-9, "p", "< 0.0001"),
        (0.0496, "p", "0.0496"),
        (None, "percent", "–"),
    ],
)
def test_cells(value, kind, shown):
    assert cell(value, kind) == shown

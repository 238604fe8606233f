"""A flat map of 100 x 20 mm, whose areas follow from arithmetic.

Up to x = 40 lies a grid of points without signals, whose voltage is x / 41 mV. Beyond it stand four lone points:
one with a good signal, one with a weak one, one with a flat one, and a saturated one.
"""

import numpy as np
from scipy.spatial import Delaunay

from egmlab.anonymization import write_bundle
from egmlab.procedure import LESION_COLUMNS, POINT_COLUMNS, Map, Mesh, Procedure, System, table
from egmlab.recording import Channel, ChannelKind, Recording
from tests.builders import records

DISC_CM2 = np.pi * 0.5**2


def _grid(width, step):
    return np.mgrid[0 : width + 0.1 : step, 0:20.1:step].reshape(2, -1).T


def procedure(chamber="LA", width_mm=40):
    counts = np.round(1000 * records.flutter(0, seconds=3)[:3] * [[1], [0.02], [0]]).astype(np.int16)
    channels = tuple(Channel(name=name, gain=0.001, kind=ChannelKind.BIPOLE) for name in records.BIPOLES[:3])
    window = Recording(channel_info=channels, fs=1000, n_samples=3000, is_window=True, load=lambda a, b: counts[:, a:b])
    lone = [
        {"x": 56.1, "y": 10.2, "bipolar_mv": 2, "recording": 0, "channel": "CS 1-2", "tags": ("Double Potential",)},
        {"x": 68.1, "y": 10.2, "bipolar_mv": 0.02, "recording": 0, "channel": "CS 3-4"},
        {"x": 80, "bipolar_mv": 0, "recording": 0, "channel": "CS 5-6"},
        {"x": 92, "bipolar_mv": 196.605, "saturated": True},
    ]
    rows = [*lone, *({"x": x, "y": y, "bipolar_mv": x / 41} for x, y in _grid(width_mm, 2))]
    points = [{**POINT_COLUMNS, "y": 10, "z": 1, "lat_ms": -10, "point_id": n, **row} for n, row in enumerate(rows, 1)]
    flat = _grid(100, 0.5)
    mesh = Mesh(np.column_stack([flat, np.zeros(len(flat))]), Delaunay(flat).simplices)
    return Procedure(
        system=System.OPENEP,
        recordings=[window],
        maps=[Map(points=table(POINT_COLUMNS, points), mesh=mesh, chamber=chamber)],
        lesions=table(LESION_COLUMNS, {"x": [10.1, 10], "y": [10.2, 10], "z": [0, 30]}),
    )


def write(folder, **options):
    write_bundle([procedure(**options)], folder / "plate.egmlab", key=bytes(32))
    return folder / "plate.egmlab"

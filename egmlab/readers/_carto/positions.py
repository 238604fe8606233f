"""Where a catheter's electrodes were at the reference beat, and what shape that gives it."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from egmlab.errors import ReadError
from egmlab.readers._carto.tables import NO_VALUE, read_table
from egmlab.readers._export import Member
from egmlab.recording import Layout

# The sockets of the system. Channels are named after these, not after the catheter that is plugged in.
ABLATION, CS, POLE_A, POLE_B, OCTARAY = "ablation", "cs", "20a", "20b", "octaray"
_FILE = re.compile(
    r"(navistar|mec|cs|20_pole_a|20_pole_b|mcc_dx)(?:_connector)?_eleclectrode_positions(_onannotation)?"
    r"(?:_(\d{1,15}))?\.txt$"
)
_CONNECTORS = {
    "navistar": ABLATION,
    "mec": ABLATION,
    "cs": CS,
    "20_pole_a": POLE_A,
    "20_pole_b": POLE_B,
    "mcc_dx": OCTARAY,
}
_COLUMNS = ("electrode#", "time", "x", "y", "z")
_USUAL_REFERENCE_MS = 2000
_MAX_ELECTRODES = 256


@dataclass(frozen=True, slots=True)
class PositionFile:
    member: Member
    connector: str
    on_annotation: bool  # one row an electrode, rather than its whole track
    start_ms: int | None


@dataclass(frozen=True)
class Electrodes:
    xyz: NDArray[np.float64]  # electrode e is row e - 1; NaN where unknown
    layout: Layout | None
    is_partial: bool = False  # splines are missing, and nothing says which


def position_file(member: Member) -> PositionFile | None:
    named = _FILE.search(member.path[-100:].lower())
    if not named:
        return None
    return PositionFile(member, _CONNECTORS[named[1]], bool(named[2]), int(named[3]) if named[3] else None)


def read_electrodes(file: PositionFile) -> Electrodes:
    table = read_table(file.member, *_COLUMNS)
    if table.bad_rows:
        raise ReadError("the electrode positions are cut off or damaged.", file=file.member)
    if not len(table):
        return Electrodes(np.empty((0, 3)), None)
    values = table.values[:, [table.names.index(name) for name in _COLUMNS]]
    numbers, times, xyz = values[:, 0], values[:, 1], values[:, 2:]
    xyz[np.abs(xyz).max(axis=1) >= -NO_VALUE] = np.nan
    if not file.on_annotation:
        tracks = np.split(np.arange(len(times)), np.flatnonzero((np.diff(times) < 0) | (np.diff(numbers) != 0)) + 1)
        rows = [track[np.abs(times[track] - _USUAL_REFERENCE_MS).argmin()] for track in tracks]
        numbers, xyz = numbers[rows], xyz[rows]
    if numbers.min() < 0 or max(numbers.max(), len(numbers)) > _MAX_ELECTRODES:
        raise ReadError(f"the catheter has more than {_MAX_ELECTRODES} electrodes.", file=file.member)
    # The numbers start again on each spline.
    restarts = [0, *(row for row, (one, other) in enumerate(pairwise(numbers.tolist()), 1) if other <= one), len(xyz)]
    blocks = [stop - start for start, stop in pairwise(restarts)]
    if file.connector == OCTARAY:
        return _splines(xyz, blocks, 8, 6, Layout.OCTARAY)
    if file.connector in (POLE_A, POLE_B) and max(blocks) == 4 and len(blocks) > 1:
        return _splines(xyz, blocks, 5, 4, Layout.PENTARAY)
    if len(blocks) == 2 and blocks[0] <= 3 < blocks[1]:  # the shaft comes first
        numbers, xyz = numbers[blocks[0] :], xyz[blocks[0] :]
    elif len(blocks) > 1:
        return Electrodes(np.empty((0, 3)), None, is_partial=True)
    by_number = np.full((int(numbers.max()) + 1, 3), np.nan)
    by_number[numbers.astype(int)] = xyz
    xyz = by_number[1:]
    if file.connector in (ABLATION, CS):
        return Electrodes(xyz, Layout.LINEAR)
    xyz = _without_shaft(xyz)
    return Electrodes(xyz, _shape(xyz))


def _splines(xyz: NDArray[np.float64], blocks: list[int], splines: int, each: int, layout: Layout) -> Electrodes:
    if blocks[-splines:] == [each] * splines or (len(blocks) == 1 and 0 <= len(xyz) - splines * each <= 3):
        return Electrodes(xyz[-splines * each :], layout)
    return Electrodes(np.empty((0, 3)), layout, is_partial=True)


def _without_shaft(xyz: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of 12 or 22 electrodes numbered straight through, two are on the shaft: the two that lie apart."""
    if len(xyz) not in (12, 22):
        return xyz
    gaps = np.nan_to_num(np.linalg.norm(np.diff(xyz, axis=0), axis=1), nan=np.inf)
    return xyz[2:] if gaps[1] >= gaps[-2] else xyz[:-2]


def _shape(xyz: NDArray[np.float64]) -> Layout | None:
    gaps = np.linalg.norm(np.diff(xyz, axis=0), axis=1)
    if len(xyz) < 4 or not (gaps > 0).all():
        return None
    # From the root of one spline to the tip of the next is farther than any step along a spline.
    if len(xyz) == 20 and np.median(gaps[3::4]) > 1.4 * np.median(gaps[1::4]):
        return Layout.PENTARAY
    return Layout.CIRCULAR if np.linalg.norm(xyz[-1] - xyz[0]) < 0.4 * gaps.sum() else Layout.LINEAR

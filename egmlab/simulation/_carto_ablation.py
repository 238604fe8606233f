"""The ablation that follows the mapping: its RF applications and VisiTag lesions."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from egmlab.simulation._activation import Rhythm
from egmlab.simulation._anatomy import Floats, tangents, unit
from egmlab.simulation._carto_points import MAP
from egmlab.simulation._carto_text import text
from egmlab.simulation._patient import Patient

_LESIONS_A_VEIN = 9
_LESION_GAP_MM = 6
_RF_HEADER = (
    "PiuTimeStamp\tIrrigation\tPower Mode\tAblTime1\tPower1\tImpedance1\tDistalTemperature1\tProximalTemperature1\t"
)
_FORCE_HEADER = "TimeStamp\tForceValue\tAxialAngle\tLateralAngle\tMetalSeverity\tInAccurateSeverity\tNeedZeroing\t"
_SITES_HEADER = (
    "Session ChannelID SiteIndex X Y Z DurationTime AverageForce MaxTemperature MaxPower BaseImpedance ImpedanceDrop "
    "FTI RFIndex TagIndexStatus"
)
_TIMES_HEADER = "Session ChannelID SiteIndex FirstPosTimeStamp FirstPosPassedFilterTimeStamp LastPosTimeStamp"
_SESSIONS_HEADER = "SessionId StartTs EndTs PresetName PresetId Comment"


def lesion_positions(patient: Patient, dispersed_mm: list[Floats]) -> Floats:
    """A ring round each vein, or the source of a tachycardia; then wherever dispersion was found."""
    atrium, activation = patient.atrium, patient.activation
    targets: list[Floats] = []
    if activation.rhythm is Rhythm.TACHYCARDIA:
        targets += list(atrium.vertices[np.linalg.norm(atrium.vertices - activation.origin_mm, axis=1) < 8])
    else:
        angles = np.linspace(0, 2 * np.pi, _LESIONS_A_VEIN, endpoint=False)[:, None]
        for vein in atrium.shape.veins:
            axis = unit(vein.end - vein.start)
            first, second = tangents(axis)
            ring = (vein.start_radius + 3) * (np.cos(angles) * first + np.sin(angles) * second)
            targets += list(vein.start + 4 * axis + ring)
    lesions: list[Floats] = []
    for target in atrium.vertices[atrium.nearest(np.array(targets + dispersed_mm))]:
        if not lesions or np.linalg.norm(np.array(lesions) - target, axis=1).min() > _LESION_GAP_MM:
            lesions.append(target)
    return np.array(lesions)


def ablation_files(rng: np.random.Generator, lesions_mm: Floats, clock_ms: int) -> Iterator[tuple[str, bytes]]:
    """One application for each lesion, from `clock_ms` on."""
    sites, times, sessions = [], [], []
    for number, position in enumerate(lesions_mm.tolist(), 1):
        elapsed = np.arange(0, rng.integers(10_000, 22_000), 100)
        seconds, end_ms = elapsed[-1] / 1000, clock_ms + int(elapsed[-1])
        power = np.round(rng.choice([30, 35, 40]) * np.minimum(0.3 + elapsed / 2000, 1))
        force = rng.uniform(8, 22) * (1 + 0.25 * np.sin(np.arange(2 * len(elapsed)) * 0.4 + rng.uniform(0, 6)))
        heating = 1 - np.exp(-elapsed / 5000)
        impedance = np.round(rng.normal(125, 9) - (3 + 0.5 * force.mean()) * heating)
        temperature = np.round(32 + rng.uniform(4, 10) * heating)
        rf = np.column_stack([clock_ms + elapsed, elapsed, power, impedance, temperature]).astype(int).tolist()
        rows = (f"{a:13}\t{-1:11}\t{0:11}\t{b:8}\t{c:6}\t{d:10}\t{e:18}\t{0:20}\t" for a, b, c, d, e in rf)
        yield f"RF_{MAP}_{number}.txt", text([_RF_HEADER, *rows])
        flags = "".join(f"{0:{width}}\t" for width in (10, 12, 13, 18, 11))
        rows = (f"{clock_ms + 50 * step:9}\t{grams:10.6f}\t{flags}" for step, grams in enumerate(force.tolist()))
        yield f"ContactForceInRF_{MAP}_{number}.txt", text([_FORCE_HEADER, *rows])

        fti = force.mean() * seconds
        index = 23 * (fti * power.max()) ** (1 / 3)  # of the usual size; the vendor's formula is not public
        heat = temperature.max(), power.max(), impedance[0], np.ptp(impedance)
        sites.append((number, 0, number, *position, seconds, force.mean(), *heat, fti, index, 1))
        times.append((number, 0, number, clock_ms, clock_ms, end_ms))
        sessions.append((number, clock_ms, end_ms, "LA", 1, "NA"))
        clock_ms = end_ms + int(rng.integers(4000, 20_000))
    yield "VisiTagExport/Sites.txt", _table(_SITES_HEADER, sites, 20)
    yield "VisiTagExport/AblationSites.txt", _table(_TIMES_HEADER, times, 30)
    yield "VisiTagExport/VisiTagSessions.txt", _table(_SESSIONS_HEADER, sessions, 20)


def _table(header: str, rows: Iterable[Sequence[object]], width: int) -> bytes:
    def cell(value: object) -> str:
        return f"{value:{width}.3f}" if isinstance(value, float) else str(value).rjust(width)

    return text("".join(map(cell, row)) + " " * (width - 1) for row in [header.split(), *rows])

"""What every reader gives: one procedure of one patient."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from egmlab.recording import Recording

_NAN = float("nan")

# Each table's columns, with the value that stands where a format has none.
POINT_COLUMNS: Mapping[str, Any] = {
    "point_id": 0,
    "x": _NAN,
    "y": _NAN,
    "z": _NAN,
    "bipolar_mv": _NAN,
    "unipolar_mv": _NAN,
    "lat_ms": _NAN,
    "tags": (),  # names as exported: free text
    "recording": -1,  # index into Procedure.recordings; -1 without signals
    "channel": "",  # name of the point's bipole in that recording
    "unipolar_channel": "",
    "reference_channel": "",
    "reference_ms": _NAN,  # from the start of the recording
    "woi_from_ms": _NAN,  # the window of interest, from the reference
    "woi_to_ms": _NAN,
    "impedance_ohm": _NAN,
    "force_g": _NAN,
    "saturated": False,
    "location_only": False,
}
LESION_COLUMNS: Mapping[str, Any] = dict.fromkeys(
    (
        *("x", "y", "z", "start_ms", "duration_ms", "force_g", "max_power_w", "max_temperature_c"),
        *("impedance_ohm", "impedance_drop_ohm", "fti_gs", "ablation_index"),
    ),
    _NAN,
)
RF_COLUMNS: Mapping[str, Any] = dict.fromkeys(
    ("start_ms", "duration_ms", "mean_power_w", "max_temperature_c", "impedance_drop_ohm", "mean_force_g"), _NAN
)


def table(columns: Mapping[str, Any], rows: Any = None) -> pd.DataFrame:
    """`rows` (anything that a DataFrame is made from) with exactly these columns."""
    given = pd.DataFrame(rows).reset_index(drop=True)
    return pd.DataFrame(
        {name: given[name] if name in given else [default] * len(given) for name, default in columns.items()}
    )


class System(StrEnum):
    CARTO = "carto"
    ENSITE = "ensite"
    ENSITE_X = "ensite_x"
    LABSYSTEM = "labsystem"
    CARDIOLAB = "cardiolab"
    OPENEP = "openep"
    WFDB = "wfdb"
    EDF = "edf"
    TABLE = "table"


class Sex(StrEnum):
    FEMALE = "F"
    MALE = "M"


class Diagnosis(StrEnum):
    ATRIAL_FIBRILLATION = "atrial_fibrillation"
    ATRIAL_FLUTTER = "atrial_flutter"
    FIBRILLATION_AND_FLUTTER = "fibrillation_and_flutter"
    ATRIAL_TACHYCARDIA = "atrial_tachycardia"
    AVNRT = "avnrt"
    AVRT = "avrt"
    VENTRICULAR_TACHYCARDIA = "ventricular_tachycardia"
    SINUS_RHYTHM = "sinus_rhythm"


@dataclass(frozen=True, eq=False)
class Mesh:
    vertices: NDArray[np.float64]  # n x 3, mm
    triangles: NDArray[np.int32]  # m x 3, indices from 0


@dataclass(kw_only=True, eq=False)
class Map:
    name: str = field(default="", repr=False)  # as exported: may identify the patient
    points: pd.DataFrame = field(default_factory=lambda: table(POINT_COLUMNS), repr=False)
    mesh: Mesh | None = field(default=None, repr=False)
    chamber: str = ""  # "LA", "RA", "LV" or "RV", where the name says so


@dataclass(kw_only=True, eq=False)
class Procedure:
    system: System
    recordings: Sequence[Recording] = field(default=(), repr=False)
    maps: list[Map] = field(default_factory=list)
    lesions: pd.DataFrame = field(default_factory=lambda: table(LESION_COLUMNS), repr=False)
    rf_applications: pd.DataFrame = field(default_factory=lambda: table(RF_COLUMNS), repr=False)
    # What was skipped or guessed, in sentences that quote no free text. It may grow as recordings are loaded.
    warnings: list[str] = field(default_factory=list)
    incomplete: bool = False  # something in the export was damaged and skipped
    simulated: bool = False
    age_years: int | None = None
    sex: Sex | None = None
    diagnosis: Diagnosis | None = None
    # The kinds of identifying field that the export holds and the reader left behind, such as "comments".
    dropped: set[str] = field(default_factory=set)

    # These three may identify the patient.
    name: str = field(default="", repr=False)  # of the record or study
    patient_id: str = field(default="", repr=False)  # the hospital's identifier, where the format has one
    started_at: datetime | None = field(default=None, repr=False)

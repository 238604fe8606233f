"""The numbers from which the boosted trees learn. Stored models depend on their order: only ever append."""

import warnings

import numpy as np

from egmlab import dispersion, markers
from egmlab.learning._recipe import Settings
from egmlab.learning._window import Array, Window

MARKERS = (
    "icl",
    "aci_ms",
    "sci_ms",
    "cfe_mean_ms",
    "cfe_sd_ms",
    "sampen",
    "df_hz",
    "oi",
    "rr",
    "det",
    "lam",
    "pp_mv",
    "cl_ms",
    "ws",
)


def of_electrogram(window: Window, settings: Settings) -> Array:
    """The markers: the window's own if it brings them all, and else measured."""
    if all(name in window.features for name in MARKERS):
        return np.array([window.features[name] for name in MARKERS], np.float32)
    return _measured(window)[0].astype(np.float32)


def of_site(window: Window, settings: Settings) -> Array:
    """Each marker's least, median and greatest over the bipoles; the detector's findings; VAVp's moments."""
    table = _measured(window)
    found = dispersion.assess(window.signals, window.fs, layout=window.layout, slots=window.slots)
    vavp = dispersion.describe(window.signals)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a marker that no bipole has stays NaN
        spread = [summary(table, axis=0) for summary in (np.nanmin, np.nanmedian, np.nanmax)]
    active = np.mean([len(times) > 0 for times in found.activations])
    site = found.span, found.cl_ms, len(found.bipoles), active, vavp.mean_mv, vavp.skewness, vavp.kurtosis
    return np.concatenate([*spread, np.array(site)], dtype=np.float32)


def _measured(window: Window) -> Array:
    table = markers.compute(window.signals, window.fs)
    return np.column_stack([table[name].to_numpy(float) for name in MARKERS])

"""Windows of beats, which carry what only the whole recording can tell, and the input of our own recipe."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from egmlab.beats import Leads, _model
from egmlab.beats._classifier import measure
from egmlab.beats._leads import as_leads
from egmlab.learning._recipe import Context, Settings
from egmlab.learning._window import Array, LearningError, Window

_HALF_S = 0.7  # as far as ArrhyNet's filters reach


def beat_windows(
    signals: ArrayLike | Leads, fs: float, peaks: ArrayLike, wanted: ArrayLike | None = None
) -> Iterator[tuple[int, Window]]:
    """Each beat's sample and its window, in order: 1.4 s of the first lead, and features from all leads and peaks.

    `peaks` are all of the recording's beats, and `wanted` those to give, by default all. A beat that `classify` would
    not judge is left out.
    """
    try:
        leads = as_leads(signals, fs)
        half = round(_HALF_S * fs)
        for table in measure(leads, fs, peaks, peaks if wanted is None else wanted):
            names = table.columns.tolist()
            for peak, values in zip(table.index.tolist(), table.to_numpy(), strict=True):
                start, stop = max(0, peak - half), min(leads.n_samples, peak + half + 1)
                margins = start - (peak - half), peak + half + 1 - stop
                lead = np.pad(leads.read(start, stop)[0].astype(float), margins, constant_values=np.nan)
                yield peak, Window(lead, fs, features=dict(zip(names, values.tolist(), strict=True)))
    except ValueError as error:
        raise LearningError(str(error)) from error


def feature_names() -> list[str]:
    return _model.load().card["features"]


def context(window: Window, settings: Settings) -> Array:
    return np.array([window.features[name] for name in feature_names()], np.float32)


def moments(rows: Sequence[Array]) -> Array:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a feature that no beat has
        return np.nan_to_num([*np.nanmean(rows, axis=0), *np.nanstd(rows, axis=0) + 1e-3], nan=1).astype(np.float32)


def standardized(rows: Sequence[Array], context: Context) -> Array:
    batch = _model.standardized(np.stack(rows), *context.fitted.reshape(2, -1))
    noise = 0 if context.rng is None else context.rng.normal(0, context.settings["noise"], batch.shape)
    return (batch + noise).astype(np.float32)

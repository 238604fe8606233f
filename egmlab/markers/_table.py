"""Every marker of every channel, as one table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from egmlab.markers._catalog import MARKERS
from egmlab.markers._denoise import denoised
from egmlab.markers._entropy import entropy_of_sorted
from egmlab.markers._filters import envelope
from egmlab.markers._fractionation import cfe, complex_intervals
from egmlab.markers._input import Floats, Samples, as_channels, as_rate, as_surface, bridged
from egmlab.markers._quality import Limits, unmeasurable, verdict
from egmlab.markers._recurrence import recurrence_of_sorted
from egmlab.markers._settings import Settings, or_defaults
from egmlab.markers._spectrum import spectral_markers
from egmlab.markers._ventricle import qrs_centres
from egmlab.markers._waves import activations_in, wave_markers


def compute(
    signals: ArrayLike,
    fs: float,
    *,
    settings: Settings | None = None,
    surface: ArrayLike | None = None,
    limits: Sequence[tuple[float, float] | None] | None = None,
) -> pd.DataFrame:
    """A row for each channel, with the columns of `MARKERS`, `fractionated` and `quality`.

    `signals` is one bipolar electrogram or channels x samples, in mV, NaN where missing. `surface` holds ECG leads of
    the same span, by which ventricular far field is known. `limits` gives each channel's (low, high) at which the
    amplifier clips, or None.

    A marker is NaN where it is undefined. Leave out of any statistic the rows whose quality is not "ok".
    """
    channels, fs, settings = as_channels(signals), as_rate(fs), or_defaults(settings)
    leads = None if surface is None else as_surface(surface, channels.shape[1])
    rails = _as_limits(limits, len(channels))

    qualities = [unmeasurable(x, fs, rail) for x, rail in zip(channels, rails, strict=True)]
    qrs = np.empty(0, np.int64)
    if leads is not None and leads.size and not all(qualities):
        qrs = qrs_centres(leads, fs)
    values = np.full((len(MARKERS), len(channels)), np.nan)
    for row, x in enumerate(channels):
        if not qualities[row]:
            values[:, row], qualities[row] = _measure(bridged(x), fs, settings, qrs, rails[row])

    icl, aci_ms, sci_ms = values[:3]
    fractionated = (
        (icl >= settings.fractionated_min_icl)
        & (aci_ms <= settings.fractionated_max_aci_ms)
        & (sci_ms <= settings.fractionated_max_sci_ms)
    )
    columns = list(zip(MARKERS, values, strict=True))
    columns.insert(3, ("fractionated", fractionated))
    return pd.DataFrame({**dict(columns), "quality": np.array(qualities, dtype=object)}, copy=False)


def _measure(x: Floats, fs: float, settings: Settings, qrs: Samples, limits: Limits) -> tuple[tuple[float, ...], str]:
    """The markers, in the order of `MARKERS`, and the quality."""
    order = np.argsort(x)
    centred = x - (x[order[(len(x) - 1) // 2]] + x[order[len(x) // 2]]) / 2
    clean, pulses = denoised(x, fs), envelope(x, fs)
    found = activations_in(centred, pulses, fs, settings)
    # Recorded values are whole counts, so a distance can equal the threshold; rounding must not decide that tie.
    threshold = settings.recurrence_threshold * float(x[order[-1]] - x[order[0]]) * (1 - 1e-9)
    delay = max(1, round(settings.recurrence_delay_ms * fs / 1000))
    plot = recurrence_of_sorted(x, order, settings.recurrence_dimension, delay, threshold, settings.recurrence_min_line)
    values = (
        *complex_intervals(clean if settings.denoise else x, fs, settings),
        *cfe(x, fs, settings),
        entropy_of_sorted(x, order, settings.sampen_m, settings.sampen_r),
        *spectral_markers(x, pulses, found, fs, settings),
        plot.rr,
        plot.det,
        plot.lam,
        *wave_markers(centred, found, fs),
    )
    return values, verdict(x, clean, pulses, fs, limits, qrs, settings)


def _as_limits(limits: Sequence[Limits] | None, n_channels: int) -> list[Limits]:
    if limits is None:
        return [None] * n_channels
    checked: list[Limits] = []
    try:
        for pair in limits:
            if pair is None:
                checked.append(None)
            else:
                low, high = pair
                checked.append((float(low), float(high)))
    except (TypeError, ValueError) as error:
        raise ValueError("limits must hold, for each channel, a pair (low, high) or None.") from error
    if len(checked) != n_channels:
        raise ValueError(f"limits has {len(checked)} entries, but signals has {n_channels} channels.")
    for channel, pair in enumerate(checked):
        if pair is not None and not pair[0] < pair[1]:
            raise ValueError(f"The limits of channel {channel} must be (low, high) with low below high, not {pair}.")
    return checked

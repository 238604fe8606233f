"""Every figure of one span of a recording."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import egmlab
from egmlab import clustering, dispersion, markers
from egmlab.analysis import segments
from egmlab.recording import ChannelKind, Recording

Row = dict[str, Any]


@dataclass(frozen=True)
class Measured:
    electrograms: dict[int, Row]  # by row of the recording
    sites: dict[tuple[int, ...], Row]  # by their rows


def method(settings: markers.Settings) -> dict[str, Any]:
    """All that a result depends on, but for the signal."""
    return {
        "egmlab_version": egmlab.__version__,
        "markers_version": markers.VERSION,
        "dispersion_version": dispersion.VERSION,
        "settings": asdict(settings),
    }


def measure_span(recording: Recording, start: int, stop: int, settings: markers.Settings) -> Measured:
    channels = recording.channel_info
    bipoles = segments.rows_of_kind(channels, ChannelKind.BIPOLE)
    if not bipoles:
        return Measured({}, {})
    signals = recording.read(start, stop)
    surface = surface_leads(recording, signals)
    limits = [channels[row].limits for row in bipoles]
    table = markers.compute(signals[bipoles], recording.fs, settings=settings, surface=surface, limits=limits)
    columns = {name: values.tolist() for name, values in table.items()}
    classes = clustering.published_class(*(np.array(columns[name]) for name in ("icl", "aci_ms", "sci_ms"))).tolist()
    electrograms = {}
    for index, row in enumerate(bipoles):
        values: Row = {str(name): column[index] for name, column in columns.items()}
        # A silent channel lies nearest to class 1, "organised": a poor signal must get no class at all.
        usable = values["quality"] == "ok"
        values["published_class"] = classes[index] if usable else None
        values["fractionated"] = bool(values["fractionated"]) if usable else None
        electrograms[row] = values
    sites = {site.rows: _measure_site(site, signals, recording.fs, surface) for site in segments.sites(channels)}
    return Measured(electrograms, sites)


def surface_leads(recording: Recording, signals: NDArray[np.float64]) -> NDArray[np.float64] | None:
    rows = segments.rows_of_kind(recording.channel_info, ChannelKind.SURFACE)
    return signals[rows] if rows else None


def assess_site(
    site: segments.Site, signals: NDArray[np.float64], fs: float, surface: NDArray[np.float64] | None
) -> dispersion.Assessment:
    return dispersion.assess(signals[list(site.rows)], fs, layout=site.layout, slots=site.slots, surface=surface)


def _measure_site(
    site: segments.Site, signals: NDArray[np.float64], fs: float, surface: NDArray[np.float64] | None
) -> Row:
    found = assess_site(site, signals, fs, surface)
    vavp = dispersion.describe(signals[list(site.rows)])
    judged = not found.reason
    return {
        "dispersion_score": found.score if judged else None,
        "dispersed": bool(found.dispersed) if judged else None,
        "span": found.span if judged else None,
        "cl_ms": found.cl_ms,
        "bipoles": [int(place) for place in found.bipoles],
        "not_judged": found.reason,
        "vavp_mean_mv": vavp.mean_mv,
        "vavp_skewness": vavp.skewness,
        "vavp_kurtosis": vavp.kurtosis,
        "vavp_histogram": vavp.histogram.to_bytes(),
    }

"""Samples for drawing, with what the markers found in them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apps.analysis.measuring import current_method
from apps.common.errors import TooLarge
from apps.patients.services import record_view
from apps.procedures.files import Signals
from apps.procedures.models import Recording, Segment
from egmlab import markers
from egmlab import recording as signals
from egmlab.analysis import measuring, segments

MAX_VALUES = 2_000_000
_REFERENCE_LEADS = ("V1", "II", "MLII", "I")  # in the order in which they show the atria best


def of_segment(segment: Segment, *, marks: bool) -> dict[str, Any]:
    """Its channels in catheter order, and a surface lead for reference."""
    start, stop = segment.start_sample, segment.stop_sample
    recording, values = _read(segment.recording, start, stop, segment.rows)
    trace = _trace(segment.recording, recording, values, start, segment.rows)
    surface = segments.rows_of_kind(recording.channel_info, signals.ChannelKind.SURFACE)
    if leads := [row for row in surface if row not in segment.rows]:
        named = {recording.channel_info[row].name.upper(): row for row in leads}
        row = next((named[name] for name in _REFERENCE_LEADS if name in named), leads[0])
        trace["reference"] = _channel(recording.channel_info[row], values[row])
    if marks and segment.kind == Segment.Kind.SITE:
        trace["marks"] = _site_marks(segment, recording, values)
    elif marks and segment.kind == Segment.Kind.ELECTROGRAM:
        trace["marks"] = _electrogram_marks(values[segment.rows[0]], recording.fs)
    return trace


def of_recording(stored: Recording, start_ms: float, duration_ms: float, rows: Sequence[int] = ()) -> dict[str, Any]:
    start = round(min(start_ms, stored.duration_ms) * stored.fs_hz / 1000)
    stop = min(stored.n_samples, start + round(min(duration_ms, stored.duration_ms) * stored.fs_hz / 1000))
    rows = rows or range(len(stored.channel_numbers))
    return _trace(stored, *_read(stored, start, stop, rows), start, rows)


def _read(
    stored: Recording, start: int, stop: int, rows: Sequence[int]
) -> tuple[signals.Recording, NDArray[np.float64]]:
    if (stop - start) * len(rows) > MAX_VALUES:
        raise TooLarge(f"One reply holds at most {MAX_VALUES:,} samples. Ask for less.", field="duration_ms")
    record_view(stored.procedure.patient, "signal")
    with Signals(stored.procedure).reading() as reading:
        recording = reading.load(stored)
        return recording, recording.read(start, stop)


def _trace(
    stored: Recording, recording: signals.Recording, values: NDArray[np.float64], start: int, rows: Sequence[int]
) -> dict[str, Any]:
    return {
        "fs_hz": recording.fs,
        "start_ms": 1000 * start / recording.fs,
        "simulated": stored.procedure.simulated,
        "channels": [_channel(recording.channel_info[row], values[row]) for row in rows],
        "reference": None,
        "marks": None,
    }


def _channel(channel: signals.Channel, values: NDArray[np.float64]) -> dict[str, Any]:
    # Rounding takes off only the binary noise of count x gain, which would treble the reply.
    samples = np.where(np.isfinite(values), values.round(9), None)  # type: ignore[call-overload]
    facts = {name: getattr(channel, name) for name in ("name", "kind", "unit", "calibrated")}
    return {**facts, "samples": samples.tolist()}


def _electrogram_marks(values: NDArray[np.float64], fs: float) -> dict[str, Any]:
    settings = markers.Settings(**current_method().description["settings"])
    return {
        "activations": [markers.activations(values, fs, settings=settings).tolist()],
        "deflections": [markers.deflections(values, fs, settings=settings).samples.tolist()],
        "dispersed_bipoles": [],
        "span": None,
    }


def _site_marks(segment: Segment, recording: signals.Recording, values: NDArray[np.float64]) -> dict[str, Any] | None:
    site = next((site for site in segments.sites(recording.channel_info) if list(site.rows) == segment.rows), None)
    if site is None:  # a correction has undone it
        return None
    found = measuring.assess_site(site, values, recording.fs, measuring.surface_leads(recording, values))
    return {
        "activations": [np.asarray(samples).tolist() for samples in found.activations],
        "deflections": [[] for _ in site.rows],
        "dispersed_bipoles": [int(place) for place in found.bipoles] if found.dispersed else [],
        "span": found.span if np.isfinite(found.span) else None,
    }

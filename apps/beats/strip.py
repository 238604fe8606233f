"""A span of the surface leads, with its beats. Its cost does not depend on the recording's length."""

from typing import Any

from apps.analysis import traces
from apps.beats.models import BeatAnalysis


def strip(analysis: BeatAnalysis, start_ms: float, duration_ms: float) -> dict[str, Any]:
    fs = analysis.recording.fs_hz
    trace = traces.of_recording(analysis.recording, start_ms, duration_ms, analysis.rows)
    first = round(trace["start_ms"] * fs / 1000)
    within = analysis.beats.filter(sample__gte=first, sample__lt=first + len(trace["channels"][0]["samples"]))
    beats = within.values("segment", "sample", "label", "confidence", "rr_ms")
    return trace | {"beats": [{**beat, "time_ms": 1000 * beat["sample"] / fs} for beat in beats]}

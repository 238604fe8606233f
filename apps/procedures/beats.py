"""Beats as segments, from R peaks that were annotated or detected."""

import uuid
from collections.abc import Iterable

import pandas as pd

from apps.common.database import insert_frame
from apps.procedures.files import Signals
from apps.procedures.models import Recording, Segment
from egmlab.analysis import segments
from egmlab.recording import ChannelKind

HALF_SPAN_MS = 400
_SAMPLE_BITS = 36  # two years at 1 kHz, and far more than a procedure's sites and electrograms
_UPDATE = "ON CONFLICT (id) DO UPDATE SET rows = EXCLUDED.rows, calibrated = EXCLUDED.calibrated, active = true"


def save_beats(recording: Recording, peaks: Iterable[int], signals: Signals) -> dict[int, uuid.UUID]:
    """Make a segment of the surface leads round each peak, and give their ids by peak.

    A peak outside the recording gets none, and without a surface lead no peak does. The id leaves the leads out, so
    that a beat keeps its labels when a channel is corrected.
    """
    channels = signals.describe(recording)
    leads = list(segments.rows_of_kind(channels, ChannelKind.SURFACE))
    if not leads:
        return {}
    beats = pd.DataFrame({"peak": sorted({int(peak) for peak in peaks if 0 <= peak < recording.n_samples})}, dtype=int)
    peak = beats.pop("peak")
    # At the ends of the recording both sides shrink, so that the peak stays in the middle.
    half = peak.clip(upper=recording.n_samples - 1 - peak).clip(upper=round(HALF_SPAN_MS * recording.fs_hz / 1000))
    ids = {sample: uuid.uuid5(recording.id, f"beat {sample}") for sample in peak.tolist()}
    beats = beats.assign(
        id=list(ids.values()),
        organization_id=recording.organization_id,
        procedure_id=recording.procedure_id,
        recording_id=recording.id,
        kind=Segment.Kind.BEAT.value,
        position=(recording.number << _SAMPLE_BITS) + peak,
        start_sample=peak - half,
        stop_sample=peak + half + 1,
        rows=[leads] * len(ids),
        catheter=segments.NO_CATHETER,
        is_reference=False,
        calibrated=all(channels[row].calibrated for row in leads),
        active=True,
    )
    insert_frame(Segment, beats, on_conflict=_UPDATE)
    return ids


def peak_of(beat: Segment) -> int:
    """The R peak's sample in the recording."""
    return (beat.start_sample + beat.stop_sample) // 2

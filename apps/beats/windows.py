"""Beats as a model sees them: each against all the others of its recording, labelled or not."""

import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator

from django.db.models import F

from apps.beats.leads import leads_of, surface_rows
from apps.labels.annotations import annotated_beats
from apps.procedures.beats import peak_of
from apps.procedures.models import Segment
from egmlab import beats, learning
from egmlab.recording import Recording


class BeatWindows:
    """For the beats among some segments. Make it inside the organization's scope; it then reads without a query."""

    def __init__(self, segments: Iterable[Segment]) -> None:
        self._wanted: dict[uuid.UUID, dict[int, Segment]] = defaultdict(dict)
        for segment in segments:
            if segment.kind == Segment.Kind.BEAT:
                self._wanted[segment.recording_id][peak_of(segment)] = segment
        every = Segment.objects.filter(kind=Segment.Kind.BEAT, active=True).order_by()
        peaks = every.values_list((F("start_sample") + F("stop_sample")) / 2, flat=True)
        self._peaks = {id: list(peaks.filter(recording=id)) for id in self._wanted}

    def of(self, id: uuid.UUID, recording: Recording) -> Iterator[tuple[Segment, learning.Window]]:
        """A beat that cannot be judged is passed over."""
        wanted = self._wanted.get(id)
        if not wanted or recording.fs < beats.MIN_RATE_HZ or not (rows := surface_rows(recording.channel_info)):
            return
        _, symbols = annotated_beats(recording)
        leads = leads_of(recording, rows)
        for peak, window in learning.beat_windows(leads, recording.fs, self._peaks[id], list(wanted)):
            if peak in symbols:
                window.features["symbol"] = ord(symbols[peak])  # ArrhyNet's SMOTE works within each
            yield wanted[peak], window

"""Segments as a model sees them. Freezing and scoring both come here, so a model is served what it was trained on."""

from collections.abc import Iterator
from itertools import groupby

from django.db.models import QuerySet

from apps.beats.windows import BeatWindows
from apps.procedures.files import Signals
from apps.procedures.models import Procedure, Recording, Segment
from egmlab import recording as signals
from egmlab.learning import LearningError, Window


class Windows:
    """Some segments of one procedure. Make it inside the organization's scope; it then reads without a query."""

    def __init__(self, procedure: Procedure, segments: QuerySet[Segment]) -> None:
        self.segments = list(segments.filter(procedure=procedure).order_by("position"))
        self._signals = Signals(procedure)
        self._recordings = Recording.objects.in_bulk({segment.recording_id for segment in self.segments})
        self._beats = BeatWindows(self.segments)

    def __iter__(self) -> Iterator[tuple[Segment, Window]]:
        """A segment too large for any model is passed over."""
        with self._signals.reading() as reading:
            for id, segments in groupby(self.segments, lambda segment: segment.recording_id):
                recording = reading.load(self._recordings[id])
                yield from _of_recording(recording, [each for each in segments if each.kind != Segment.Kind.BEAT])
                yield from self._beats.of(id, recording)


def _of_recording(recording: signals.Recording, segments: list[Segment]) -> Iterator[tuple[Segment, Window]]:
    for span, members in groupby(segments, lambda segment: (segment.start_sample, segment.stop_sample)):
        values = recording.read(*span)
        for segment in members:
            channels = [recording.channel_info[row] for row in segment.rows]
            is_site = segment.kind == Segment.Kind.SITE
            try:
                window = Window(
                    values[segment.rows],
                    recording.fs,
                    layout=channels[0].layout if is_site else None,
                    slots=[channel.slot or 0 for channel in channels] if is_site else None,
                )
            except LearningError:
                continue
            yield segment, window

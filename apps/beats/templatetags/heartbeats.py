from typing import Any

from django import template

from apps.beats import presentation
from apps.beats.models import BeatAnalysis
from apps.patients.models import Patient

register = template.Library()


@register.inclusion_tag("beats/strip.html")
def beat_strip(analysis: BeatAnalysis) -> dict[str, Any]:
    recording = analysis.recording
    about = {"id": analysis.id, "length_ms": recording.duration_ms, "fs_hz": recording.fs_hz}
    return {"strip": about | {"counts": analysis.counts, "trend": analysis.trend, "colours": presentation.COLOURS}}


@register.inclusion_tag("beats/patient_card.html")
def patient_beats(patient: Patient) -> dict[str, Any]:
    """The strip of the patient's longest recording."""
    analyses = BeatAnalysis.objects.filter(procedure__patient=patient, beat_count__gt=0)
    return {"analysis": analyses.order_by("-analysed_s", "id").first(), "count": analyses.count(), "patient": patient}

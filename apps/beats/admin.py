import json
from typing import Any

from django.contrib import admin
from django.db.models import F, FloatField, QuerySet
from django.db.models.functions import Cast, NullIf
from django.http import HttpRequest

from apps.analysis.admin.columns import patient_column
from apps.beats import presentation
from apps.beats.models import BeatAnalysis
from apps.common.templatetags.display import link
from apps.organizations.navigation import DATA, Entry
from apps.organizations.scoped_admin import ScopedAdmin, column
from apps.organizations.site import site
from apps.patients.services import record_view
from egmlab import beats
from egmlab.analysis.formatting import figure, percent


def _share(field: str) -> Any:
    return Cast(F(field), FloatField()) / NullIf(Cast("beat_count", FloatField()), 0.0)


@admin.register(BeatAnalysis, site=site)
class BeatAnalysisAdmin(ScopedAdmin):
    entry = Entry("Heartbeats", "ecg_heart", DATA, 55)
    page_template = "beats/analysis.html"
    link_filters = ("procedure", "procedure__patient")
    empty_text = (
        f"Heartbeats appear here once a recording of surface leads, {beats.MIN_SECONDS} s or longer, is uploaded."
    )
    list_display = [
        column("Recording", lambda analysis: str(analysis.recording), "recording__number"),
        patient_column("procedure__patient"),
        column("Length", lambda analysis: presentation.clock(analysis.recording.duration_ms), "analysed_s"),
        column("Beats", lambda analysis: figure(analysis.beat_count), "beat_count"),
        column("Mean rate, bpm", lambda analysis: figure(analysis.mean_hr_bpm), "mean_hr_bpm"),
        column("S burden", lambda analysis: percent(analysis.burden["S"]), "s_burden"),
        column("V burden", lambda analysis: percent(analysis.burden["V"]), "v_burden"),
    ]
    list_select_related = ["procedure__patient", "recording"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[BeatAnalysis]:
        analyses = BeatAnalysis.objects.defer("trend", "typical")
        return analyses.annotate(s_burden=_share("s_count"), v_burden=_share("v_count"))

    def page_context(self, request: HttpRequest, instance: BeatAnalysis) -> dict[str, Any]:
        record_view(instance.procedure.patient, "beats")
        rates = (figure(rate) for rate in (instance.mean_hr_bpm, instance.min_hr_bpm, instance.max_hr_bpm))
        facts = {
            "Patient": link(instance.procedure.patient),
            "Recording": link(instance.recording),
            "Length": presentation.clock(instance.recording.duration_ms),
            "Beats": figure(instance.beat_count),
            "Heart rate, bpm": "{} ({} to {})".format(*rates) if instance.min_hr_bpm else figure(instance.mean_hr_bpm),
            "Pauses of 2 s": figure(instance.pauses),
            "R peaks": instance.get_peaks_display(),
            "Model": instance.method["model"],
        }
        table = presentation.class_table(instance.counts, instance.analysed_s)
        longest = [run | {"label": label} for label, runs in instance.runs.items() for run in runs["longest"]]
        return {
            "facts": facts,
            "classes": [
                {"name": name, "count": count, "burden": burden, "colour": colour, "runs": instance.runs.get(name[0])}
                for (name, count, burden, _), colour in zip(table.rows, table.colours, strict=True)
            ],
            "runs": [
                run | {"clock": presentation.clock(run["start_ms"])}
                for run in sorted(longest, key=lambda run: -run["beats"])[:8]
            ],
            "typical": [(panel.title, json.dumps(panel.plot)) for panel in presentation.typical(instance)],
            "caution": presentation.CAUTION,
        }

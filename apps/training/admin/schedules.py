from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from apps.common.templatetags.display import link, moment
from apps.organizations.scoped_admin import column
from apps.organizations.site import site
from apps.training import registry, schedules
from apps.training.admin import section
from apps.training.admin.section import SectionAdmin
from apps.training.models import Retraining, Schedule
from apps.training.templatetags.training import decided, every

_INTERVALS = (60, 24 * 60, 7 * 24 * 60, 30 * 24 * 60)
_TURNS_SHOWN = 50


def _turns(schedule: Schedule) -> QuerySet[Retraining]:
    """Those in which something happened."""
    turns = schedule.retrainings.exclude(decision=Retraining.Decision.UNCHANGED)
    return turns.select_related("job", "decided_by", "champion__label_set", "challenger__label_set")


def _form(schedule: Schedule) -> dict[str, Any]:
    return {
        "schedule": schedule,
        "intervals": sorted({*_INTERVALS, schedule.interval_minutes}),
        "metrics": Schedule.Metric.choices,
        "readers": sorted(schedules.addresses()),
    }


@admin.register(Schedule, site=site)
class ScheduleAdmin(SectionAdmin):
    tab = "Retraining"
    page_template = "training/schedule.html"
    list_before_template = "training/new_schedule.html"
    empty_text = "There is no schedule yet."
    list_display = [
        column("Schedule", str, "name"),
        column("Label set", lambda schedule: str(schedule.label_set)),
        column("Recipe", lambda schedule: schedule.recipe, "recipe"),
        column("Looks", lambda schedule: every(schedule.interval_minutes) if schedule.enabled else "Paused"),
        column("Last decision", lambda schedule: (turn := _turns(schedule).first()) and decided(turn)),
    ]
    list_select_related = ["label_set"]

    def list_context(self, request: HttpRequest) -> dict[str, Any]:
        return section.choices() | _form(Schedule()) | {"title": "Retraining"}

    def page_context(self, request: HttpRequest, instance: Schedule) -> dict[str, Any]:
        last = instance.retrainings.select_related("job").first()
        return _form(instance) | {
            "facts": {
                "Label set": str(instance.label_set),
                "Cohort": link(instance.cohort) if instance.cohort else "Every patient",
                "Recipe": instance.recipe,
                "Champion": link(registry.champion(instance.label_set)),
                "Last looked": moment(last.created_at if last else None),
                "Looks next": moment(instance.next_run_at) if instance.enabled else "Paused",
            },
            "under_way": last if last and not last.job.finished else None,
            "turns": _turns(instance)[:_TURNS_SHOWN],
        }


@admin.register(Retraining, site=site)
class RetrainingAdmin(SectionAdmin):
    tab = "Retraining"
    empty_text = "Every decision of every schedule is kept here."
    list_display = [
        column("When", lambda turn: moment(turn.created_at), "created_at"),
        column("Schedule", lambda turn: link(turn.schedule)),
        column("Decision", decided, "decision"),
        column("Why", lambda turn: turn.reason or turn.job.error),
        column("Challenger", lambda turn: link(turn.challenger)),
        column("Decided by", lambda turn: turn.decided_by),
    ]
    list_filter = ["decision"]
    list_select_related = ["job", "schedule", "decided_by", "challenger__label_set"]

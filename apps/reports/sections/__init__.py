"""The sections of a patient's results and of a cohort's report.

A section is one module here. It is found by its name, and appears in the site and in JSON, HTML, PDF and XLSX:

    from apps.reports.subject import Subject
    from egmlab.analysis import figures
    from egmlab.analysis.content import Column, Figure, Panel, Section, Table, Text

    ORDER = 70  # the summary's own sections lie from 30 to 50; areas take 60, beats 70 and models 80

    def build(subject: Subject) -> Section | None:  # None if it does not apply, say to a single patient
        rows = ...  # a query within subject.patients, subject.procedures or subject.segments
        if not rows:
            return Section("Beats", empty="No recording has a surface lead.")
        bars = {"type": "bar", "x": ["N", "S"], "y": [950, 50]}
        return Section(
            "Beats",
            [
                Text("1,000 beats were found."),
                Table("Beats by class", [Column("Class", "text"), Column("Share", "percent")], rows),
                Figure("classes", "Beats by class", [Panel(figures.plot([bars], y="Beats"))]),
            ],
            methods=["Beats were classed as by Author et al. (2004)."],
            references=["Author A, et al. (2004). Title. Journal."],
            data={"count": 1000},  # the JSON's field of the module's name
        )

    def state(subject: Subject) -> str:  # optional
        '''Changes whenever the section would, and then a frozen report says that newer data exists.'''

    def prepare(run: Run, cohort: Cohort) -> None:  # optional
        '''Run what the section still lacks. The report's job calls it first, outside any transaction.'''

- `build` and `state` run inside the organization's scope, and only read. For a patient `build` runs at each request,
  and `state` runs at each reading of a report, so keep them quick.
- `state` need not cover patients, procedures and markers. Let it be empty while the section has no data.
- Give plain text and raw numbers: each format escapes and rounds them, and marks what is simulated.
- `egmlab.analysis.content` has the parts, and `egmlab.analysis.drawing` lists the plots that every format can draw.
"""

import hashlib
import pkgutil
from functools import cache
from importlib import import_module
from types import ModuleType

from apps.cohorts.models import Cohort
from apps.jobs.runs import Run
from apps.reports.subject import Subject
from egmlab.analysis import summary_sections
from egmlab.analysis.content import Section

_ORDER_OF_SUMMARY = {"quality": 30, "classes": 31, "markers": 32, "patients": 33, "catheters": 34, "dispersion": 50}


def build_all(subject: Subject) -> dict[str, Section | None]:
    built = [(_ORDER_OF_SUMMARY[name], name, make(subject.summary)) for name, make in summary_sections.SECTIONS.items()]
    built += [(module.ORDER, name, module.build(subject)) for name, module in _modules().items()]
    return {name: section for _, name, section in sorted(built, key=lambda each: each[:2])}


def state_of_all(subject: Subject) -> str:
    states = {name: module.state(subject) for name, module in _modules().items() if hasattr(module, "state")}
    return hashlib.sha256(repr([each for each in states.items() if each[1]]).encode()).hexdigest()


def prepare_all(run: Run, cohort: Cohort) -> None:
    for module in _modules().values():
        if hasattr(module, "prepare"):
            module.prepare(run, cohort)


@cache
def _modules() -> dict[str, ModuleType]:
    names = [found.name for found in pkgutil.iter_modules(__path__) if not found.name.startswith("_")]
    return {name: import_module(f"{__name__}.{name}") for name in names}

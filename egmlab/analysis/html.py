"""A summary as HTML: a fragment for the site, or one file that opens offline."""

from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from egmlab.analysis import figures, formatting

_HERE = files("egmlab.analysis")


def fragment(summary: dict[str, Any], patient_links: dict[str, str] | None = None) -> str:
    return _templates().get_template("summary.html").render(summary=summary, links=patient_links or {})


def document(title: str, summary: dict[str, Any], warnings: list[str]) -> str:
    scripts = (files("plotly") / "package_data" / "plotly.min.js", _HERE / "assets" / "plots.js")
    return (
        _templates()
        .get_template("document.html")
        .render(
            title=title,
            summary=summary,
            links={},
            warnings=warnings,
            style=Markup((_HERE / "assets" / "summary.css").read_text("utf-8")),
            scripts=[Markup(script.read_text("utf-8")) for script in scripts],
        )
    )


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("egmlab.analysis"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.filters.update(
        figure=formatting.figure, percent=formatting.percent, words=formatting.words, counted=formatting.counted
    )
    templates.globals.update(figures=figures)
    return templates

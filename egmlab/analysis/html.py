"""A report as HTML: a fragment for the site, or one file that opens offline."""

from collections.abc import Mapping
from functools import cache
from html import escape
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from egmlab.analysis.report import Report, laid_out

_HERE = files("egmlab.analysis")


def fragment(report: Report, *, links: Mapping[str, str] | None = None, address: str = "") -> str:
    """A cell whose text is in `links` leads there. `address` is the report's in the API, for its figures as SVG."""
    return _templates().get_template("report.html").render(report=laid_out(report), links=links or {}, address=address)


def document(report: Report) -> str:
    scripts = (files("plotly") / "package_data" / "plotly.min.js", _HERE / "assets" / "plots.js")
    template = _templates().get_template("document.html")
    return template.render(
        report=laid_out(report),
        links={},
        address="",
        style=Markup((_HERE / "assets" / "summary.css").read_text("utf-8")),
        scripts=[Markup(script.read_text("utf-8")) for script in scripts],
    )


def _inert(value: Any) -> Any:
    """plotly.js reads tags and links in a plot's text."""
    if isinstance(value, dict):
        return {key: _inert(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_inert(inner) for inner in value]
    return escape(value, quote=False) if isinstance(value, str) else value


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("egmlab.analysis"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.filters["inert"] = _inert
    return templates

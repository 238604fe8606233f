"""A report as a PDF, set by Typst. The template reads the report as data, so no text of a user's is ever markup."""

import json
import tempfile
from importlib.resources import files
from pathlib import Path

import matplotlib
import typst

from egmlab.analysis import drawing
from egmlab.analysis.report import Report, blocks, laid_out


def pdf(report: Report) -> bytes:
    laid = laid_out(report)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for number, figure in enumerate(blocks(laid, "figure")):
            (folder / f"{number}.svg").write_bytes(drawing.svg(figure))
            figure.update(file=f"{number}.svg", panels=[])
        (folder / "report.json").write_text(json.dumps(laid), "utf-8")
        (folder / "report.typ").write_bytes((files("egmlab.analysis") / "templates" / "report.typ").read_bytes())
        fonts = str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")  # those that the figures were measured in
        return typst.compile(str(folder / "report.typ"), root=name, font_paths=[fonts])

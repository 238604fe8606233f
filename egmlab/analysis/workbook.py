"""A report as a workbook: a sheet about it, and one for each table, with the numbers unrounded."""

from typing import Any

import pandas as pd

from egmlab.analysis.report import Report, laid_out
from egmlab.tables import write_workbook

_PARTS = {2: ("mean", "SD"), 3: ("", "from", "to")}


def workbook(report: Report) -> bytes:
    laid = laid_out(report)
    about = [("Report", laid["title"]), ("Notice", f"{laid['made']} {laid['notice']}".strip())]
    about += [(head.rstrip("."), text) for _, head, text in laid["callouts"]]
    about += [(noun.capitalize(), int(count.replace(",", ""))) for count, noun in laid["tiles"]]
    sheets = {}
    for section in laid["sections"]:
        if section["empty"]:
            about.append((section["title"], section["empty"]))
        for block in section["blocks"]:
            if block["type"] == "text":
                about.append((section["title"], block["text"]))
            elif block["type"] == "table":
                about.append((section["title"], f"{block['label']}. {block['title']}. {block['note']}".strip()))
                sheets[f"{block['label'].removeprefix('Table ')} {block['title']}"] = _frame(block)
    about += [("Methods", laid["methods_text"]), *(("Reference", cited) for cited in laid["references"])]
    return write_workbook({"About": pd.DataFrame(about, columns=["Part", "Text"]), **sheets})


def _frame(table: dict[str, Any]) -> pd.DataFrame:
    """A cell with an interval takes a column for each of its numbers."""
    titles, columns = [], []
    for index, column in enumerate(table["columns"]):
        cells = [row[index] if isinstance(row[index], list) else [row[index]] for row in table["rows"]]
        title = column["title"] + " (0 to 1)" * (column["kind"] in ("percent", "bar"))
        for place, part in enumerate(_PARTS.get(max(map(len, cells), default=1), [""])):
            titles.append(f"{title}: {part}" if part else title)
            columns.append([cell[place] if place < len(cell) else None for cell in cells])
    if table["simulated"]:
        titles.append("Data")
        columns.append(["simulated"] * len(table["rows"]))
    return pd.DataFrame(list(zip(*columns, strict=True)), columns=titles, dtype=object)

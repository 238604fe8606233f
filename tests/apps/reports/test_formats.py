import io
import sys
import types

import openpyxl
import pypdfium2
import pytest
from defusedxml import ElementTree

from apps.reports import sections
from egmlab.analysis import figures
from egmlab.analysis.content import Column, Figure, Panel, Section, Table, Text
from tests.builders import records
from tests.support.hospital import Hospital

NAME = "=1+1 <b>x</b>"
HOSTILE = "=2+2 <i>y</i> #panic() $a_b$ *z*"


def download(hospital, route, **query):
    response = hospital.admin.api.get(hospital.admin.base + route, query)
    assert response.status_code == 200, response.content
    assert response["Content-Disposition"].endswith(f'.{query["format"]}"')
    return response.content


def pdf_text(content):
    return " ".join(" ".join(page.get_textpage().get_text_range().split()) for page in pypdfium2.PdfDocument(content))


def cells(content):
    book = openpyxl.load_workbook(io.BytesIO(content))
    return [cell for sheet in book for row in sheet.iter_rows() for cell in row]


def build(subject):
    bars = {"type": "bar", "x": [HOSTILE], "y": [float("nan")]}
    blocks = [
        Text(HOSTILE),
        Table(HOSTILE, [Column(HOSTILE, "text"), Column("Share", "percent")], [[HOSTILE, (1 / 3, 0.25, 0.5)]]),
        Figure("bars", HOSTILE, [Panel(figures.plot([bars], y=HOSTILE), HOSTILE)], legend=[(HOSTILE, "#ff0000")]),
    ]
    data = {"patients": subject.patients.count()}
    return Section("Extra", blocks, methods=["Quokkas were counted."], references=["Wombat (1999)."], data=data)


@pytest.fixture(scope="module")
def extra():
    """Two more sections, as their modules would be."""
    module = types.SimpleNamespace(ORDER=1, build=build, state=lambda subject: module.revision, revision="1")
    nothing = types.SimpleNamespace(ORDER=2, build=lambda subject: Section("Nothing", empty="No quokka was seen."))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys.modules[sections.__name__], "_modules", lambda: {"extra": module, "nothing": nothing})
        yield module


@pytest.fixture(scope="module")
def reported(extra, tmp_path_factory):
    hospital = Hospital()
    [patient] = hospital.upload(records.archive(tmp_path_factory.mktemp("records"), "a"))["patients"]
    report = f"cohorts/{hospital.admin.post('cohorts/', {'name': NAME})['id']}/report/"
    assert hospital.admin.get(report, 202, format="pdf")["status"] == "queued"
    hospital.work()
    return types.SimpleNamespace(hospital=hospital, cohort=report, patient=f"patients/{patient}/results/")


@pytest.mark.parametrize("whose", ["cohort", "patient"])
def test_a_section_is_in_every_format_and_its_text_stays_text(reported, whose):
    hospital, route = reported.hospital, getattr(reported, whose)
    content = hospital.admin.get(route, format="json")
    assert (content["extra"], content["sections"][0]["blocks"][0]["text"]) == ({"patients": 1}, HOSTILE)
    title = NAME if whose == "cohort" else content["patient"]["pseudonym"]
    said = ["Quokkas were counted.", "Wombat (1999).", "No quokka was seen.", "not a medical device"]

    page = download(hospital, route, format="html").decode().partition("<script>")[0]
    assert all(
        text in page for text in [*said, "33.3% (25.0% to 50.0%)", title.replace("<", "&lt;").replace(">", "&gt;")]
    )
    assert not any(text in page for text in ("<b>x", "<i>y", "\\u003ci", "src=", "<link", 'href="/'))

    text = pdf_text(download(hospital, route, format="pdf"))
    assert all(each in text for each in [*said, title, HOSTILE, "33.3% (25.0% to 50.0%)"])

    written = cells(download(hospital, route, format="xlsx"))
    values = [cell.value for cell in written]
    assert {title, HOSTILE, 1 / 3, content["markers"]["sampen"]["median"]} <= set(values)
    assert all(each in str(values) for each in said)
    assert "f" not in {cell.data_type for cell in written}


def test_a_figure_downloads_as_svg_with_its_text_as_text(reported):
    drawn = ElementTree.fromstring(download(reported.hospital, reported.cohort, format="svg", figure="extra-bars"))
    assert [each.text for each in drawn.iter("{http://www.w3.org/2000/svg}text")].count(HOSTILE) == 4


def test_an_unknown_format_or_figure_is_refused_with_those_that_exist(reported):
    admin = reported.hospital.admin
    assert "html, pdf, xlsx" in admin.get(reported.cohort, 400, format="docx")["error"]["fields"]["format"][0]
    assert "extra-bars" in admin.get(reported.patient, 400, format="svg")["error"]["fields"]["figure"][0]


def test_a_download_is_audited(reported):
    download(reported.hospital, reported.cohort, format="xlsx")
    assert "report.exported" in {event["action"] for event in reported.hospital.admin.rows("audit-events/")}


def test_a_sections_state_makes_the_report_stale(reported, extra):
    assert reported.hospital.admin.get(reported.cohort)["stale"] is False
    extra.revision = "2"
    assert reported.hospital.admin.get(reported.cohort)["stale"] is True
    assert b"Newer data exists" in download(reported.hospital, reported.cohort, format="html")

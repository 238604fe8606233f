"""A report as the file that `?format=` asks for."""

from django.http import HttpResponse
from rest_framework import serializers

from apps.common.errors import Refused
from apps.common.media_types import media_types
from egmlab.analysis import html, workbook
from egmlab.analysis.report import Report, blocks, laid_out

MEDIA_TYPES = media_types("html", "pdf", "xlsx", "svg")


class FormatSerializer(serializers.Serializer):
    format = serializers.CharField(default="json", help_text="json, html, pdf or xlsx; or svg, for one `figure`.")
    figure = serializers.CharField(default="", allow_blank=True, help_text="A figure's `name`, from `sections`.")

    def validate_format(self, format: str) -> str:
        if format.lower() not in ("json", *MEDIA_TYPES):
            raise serializers.ValidationError(f"The formats are: json, {', '.join(MEDIA_TYPES)}.")
        return format.lower()


def as_file(report: Report, stem: str, format: str, figure: str = "") -> HttpResponse:
    """`stem` names the file, and must hold no text of a user's."""
    from egmlab.analysis import drawing, pdf  # matplotlib takes a second to load

    if format == "svg":
        figures = {block["name"]: block for block in blocks(laid_out(report), "figure")}
        if figure not in figures:
            raise Refused(f"The figures are: {', '.join(figures) or 'none'}.", field="figure")
        body, stem = drawing.svg(figures[figure]), f"{stem}-{figure}"
    elif format == "html":
        body = html.document(report).encode(errors="replace")
    else:
        body = pdf.pdf(report) if format == "pdf" else workbook.workbook(report)
    media_type = MEDIA_TYPES[format] + "; charset=utf-8" * (format == "html")
    return HttpResponse(body, media_type, headers={"Content-Disposition": f'attachment; filename="{stem}.{format}"'})

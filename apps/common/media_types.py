"""The media types of the files that the API gives."""

_BY_EXTENSION = {
    "csv": "text/csv",
    "html": "text/html",
    "pdf": "application/pdf",
    "svg": "image/svg+xml",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}


def media_types(*extensions: str) -> dict[str, str]:
    return {extension: _BY_EXTENSION[extension] for extension in extensions}

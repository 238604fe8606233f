"""Why files were not read."""

import re

from egmlab.errors import ReadError
from egmlab.readers._export import Member

_FORMATS = "CARTO 3, EnSite, LabSystem Pro, CardioLab, OpenEP, WFDB, EDF, tables of samples and its own bundles"
_KNOWN_BUT_UNREAD = (
    (rb"Rar!\x1a\x07", "RAR archives are not supported: pack the export as a zip or 7z."),
    (rb"\x28\xb5\x2f\xfd", "Zstandard archives are not supported: pack the export as a zip or 7z."),
    (rb"%PDF-", "this is a PDF document, which holds no samples: export the study's data instead."),
    (rb"\x89PNG|\xff\xd8\xff", "this is a picture, which holds no samples: export the study's data instead."),
    (rb"(?s).{128}DICM", "this is a DICOM file, which is not supported."),
    (rb"\xffBIOSEMI", "this is a BDF file, which is not supported: convert it to EDF."),
)


def damage_in(members: list[Member]) -> list[ReadError]:
    """A file whose start cannot be read was recognised by no reader, yet may have been a record."""
    errors = []
    for member in members:
        try:
            with member.open() as stream:
                stream.read(4096)
        except ReadError as error:
            errors.append(error)
    return errors


def why_nothing_was_read(members: list[Member], errors: list[ReadError]) -> ReadError:
    if errors:
        # What the user can act on comes first. A backup's archives are locked too, but no password would help.
        return max(
            errors, key=lambda error: ("CARTO backup" in error.cause, "password" in error.needs, bool(error.needs))
        )
    if not members:
        return ReadError("The export is empty: it holds no files.")
    if len(members) > 1:
        if not any(member.size for member in members):
            return ReadError(f"All {len(members)} files of the export are empty.")
        return ReadError(f"The format of all {len(members)} files is unknown. EGMlab reads {_FORMATS}.")
    return ReadError(_cause(members[0]), file=members[0])


def _cause(member: Member) -> str:
    if not member.size:
        return "the file is empty."
    start = member.head()
    for magic, cause in _KNOWN_BUT_UNREAD:
        if re.match(magic, start):
            return cause
    if member.name.lower().endswith((".dat", ".atr")):
        return "the format is unknown. If this is part of a WFDB record, give its .hea header with it."
    return f"the format is unknown. EGMlab reads {_FORMATS}."

"""Which files of an export are CARTO's, what each is, and to which study it belongs."""

import re
import unicodedata
from collections import defaultdict
from enum import Enum, auto
from functools import cached_property

from egmlab.errors import ReadError
from egmlab.readers._export import Export, Member

SITE_COLUMNS = ("SiteIndex", "X", "Y", "Z")


class Kind(Enum):
    STUDY = auto()
    CAR = auto()
    POINT_LIST = auto()
    POINT = auto()
    SIGNALS = auto()
    POSITIONS = auto()
    MESH = auto()
    SITES = auto()
    RF = auto()
    COMPANION = auto()  # found through another file, or not needed
    BACKUP = auto()
    PICTURE = auto()
    UNKNOWN = auto()


# Only CARTO writes these endings. They are nearly all of an export, and need not be opened to be known.
_OWN_NAME = re.compile(
    r"_(?:(?P<POINT>point_export\.xml)|(?P<POINT_LIST>points_export\.xml)|(?P<SIGNALS>ecg_export(?:_\d+)?\.txt)"
    r"|(?P<POSITIONS>eleclectrode_positions(?:_onannotation)?(?:_\d+)?\.txt)"
    r"|(?P<COMPANION>(?:sensor_positions(?:_onannotation)?|contactforce)(?:_\d+)?\.txt))$"
)
_CONTENT = {
    Kind.BACKUP: re.compile(rb"<[^<>]{0,2000}?encryptionkey"),
    Kind.STUDY: re.compile(rb"<study\s[^<>]{0,2000}?\bname\s*=|<!doctype\s+study\b"),
    Kind.SIGNALS: re.compile(rb"ecg_export_\d\.\d"),
    Kind.MESH: re.compile(rb"#triangulatedmeshversion"),
    Kind.CAR: re.compile(rb"(?m)^\W{0,4}version_\d+_\d+\s"),
    Kind.SITES: re.compile(rb"siteindex\W+x\W+y\W+z\b"),
    Kind.RF: re.compile(rb"piutimestamp"),
}
# Names that count only among a study's files: there, one with other content is a damaged one.
_USUAL_NAME = re.compile(
    r"(?P<CAR>.*_car\.txt)|(?P<MESH>.*\.mesh)|(?P<SITES>(?:visitag_)?sites(?:_.*)?\.txt)|(?P<RF>rf_.*_\d+\.txt)"
    r"|(?P<COMPANION>(?:contactforceinrf_|rf_carto_|visitag|ablationsites).*\.txt|version\.txt)"
    r"|(?P<STUDY>.*\d\d_\d\d_\d{4} \d\d-\d\d-\d\d\.xml)|(?P<PICTURE>.*\.(?:png|jpe?g|bmp|gif|tiff?|avi|mp4|wmv))"
)
_OWN_FOLDER = re.compile(r"(?:^|/)(?:visitagexport|paso[^/]*)(?:/|$)", re.IGNORECASE)
_PAPERS = (".xml", ".pdf", ".doc", ".docx", ".rtf", ".htm", ".html", ".log", ".ini", ".obj", ".dcm", ".vtk", ".stl")
_HEAD_BYTES, _XML_HEAD_BYTES = 2048, 1 << 16
_NOT_ASCII = re.compile(r"[^\0-\x7f]+")


def folded(name: str) -> str:
    return name.lower() if name.isascii() else unicodedata.normalize("NFC", name).casefold()


class Folder:
    """The files of one study."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._kinds: dict[Kind, list[Member]] = defaultdict(list)

    def add(self, member: Member, kind: Kind) -> None:
        self._kinds[kind].append(member)

    def of(self, *kinds: Kind) -> list[Member]:
        return [member for kind in kinds for member in self._kinds.get(kind, ())]

    @property
    def understood(self) -> list[Member]:
        return self.of(*(kind for kind in Kind if kind is not Kind.UNKNOWN))

    def find(self, reference: str) -> Member | None:
        """The study's file of this name. A reference's folders are ignored, so none can lead out of the study."""
        name = folded(reference.replace("\\", "/").rpartition("/")[2])
        member = self._by_name.get(name)
        if member is None and not name.isascii():
            return self._by_outline.get(_NOT_ASCII.sub("?", name))
        return member

    def leftovers(self, map_names: list[str]) -> list[Member]:
        """Files that came with the study, hold nothing that is read, and are no other reader's."""
        if not self.of(Kind.STUDY, Kind.CAR):
            return []
        prefixes = tuple(f"{folded(name)}_" for name in map_names)
        return [
            member
            for member in self.of(Kind.UNKNOWN)
            if _OWN_FOLDER.search(member.folder[len(self.path) :])
            or (member.folder == self.path and folded(member.name).startswith(prefixes))
            or (member.folder == self.path and member.name.lower().endswith(_PAPERS))
        ]

    @cached_property
    def _by_name(self) -> dict[str, Member]:
        deepest_first = sorted(self.of(*Kind), key=lambda member: -member.path.count("/"))
        return {folded(member.name): member for member in deepest_first}

    @cached_property
    def _by_outline(self) -> dict[str, Member | None]:
        """Archives garble accents in file names. Such a name is matched by its other letters, if only one fits."""
        outlines: dict[str, Member | None] = {}
        for name, member in self._by_name.items():
            if not name.isascii():
                outline = _NOT_ASCII.sub("?", name)
                outlines[outline] = None if outline in outlines else member
        return outlines


def survey(export: Export) -> tuple[list[Folder], list[Member]]:
    """The studies among the files that no reader has taken, and the files that mark a backup."""
    kinds = {member: _kind(member) for member in export.untaken()}
    backups = [member for member, kind in kinds.items() if kind is Kind.BACKUP]
    roots = {member.folder for member, kind in kinds.items() if kind in (Kind.STUDY, Kind.CAR, Kind.POINT_LIST)}
    evidence = {member.folder for member, kind in kinds.items() if kind not in (Kind.UNKNOWN, Kind.BACKUP)}
    fragments = {_without_visitag(path) for path in evidence if _nearest(path, roots) is None}
    folders = {path: Folder(path) for path in sorted(roots | fragments)}
    homes: dict[str, Folder | None] = {}
    for member, kind in kinds.items():
        if member.folder not in homes:
            root = _nearest(member.folder, roots)
            homes[member.folder] = folders.get(_without_visitag(member.folder) if root is None else root)
        if (home := homes[member.folder]) and kind is not Kind.BACKUP:
            usual = _USUAL_NAME.fullmatch(member.name.lower()) if kind is Kind.UNKNOWN else None
            home.add(member, Kind[str(usual.lastgroup)] if usual else kind)
    return list(folders.values()), backups


def _kind(member: Member) -> Kind:
    name = member.name.lower()
    if own := _OWN_NAME.search(name):
        return Kind[str(own.lastgroup)]
    try:
        head = member.head(_XML_HEAD_BYTES if name.endswith(".xml") else _HEAD_BYTES)
    except ReadError:
        return Kind.UNKNOWN
    # Without its zeros, UTF-16 reads as ASCII.
    head = head.replace(b"\0", b"").lower()
    is_xml = head.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<")
    for kind, signature in _CONTENT.items():
        if is_xml == (kind in (Kind.BACKUP, Kind.STUDY)) and signature.search(head):
            return kind
    return Kind.UNKNOWN


def _nearest(path: str, roots: set[str]) -> str | None:
    while path and path not in roots:
        path = path.rpartition("/")[0]
    return path if path in roots else None


def _without_visitag(path: str) -> str:
    parent, _, name = path.rpartition("/")
    return parent if name.lower() == "visitagexport" else path

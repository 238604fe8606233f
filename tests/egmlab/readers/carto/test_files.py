"""Which files are taken, what stays private, and files as people save them."""

import re
import shutil
import unicodedata

import pytest

import egmlab
from egmlab.readers import _carto
from egmlab.readers._export import Options
from tests.builders import carto
from tests.builders.carto import Point

NAME = "Zoë Quillfeather"


def inside(folder, files):
    return {f"{folder}/{name}": data for name, data in files.items()}


def test_a_planted_name_stays_in_the_fields_that_are_marked_private(tmp_path):
    folder = carto.planted(tmp_path, NAME)
    for path in [*folder.glob("*P2_Point_Export.xml"), *folder.glob("*P3_ContactForce.txt"), *folder.glob("1*.mesh")]:
        path.write_text(f"<{NAME}")
    found = egmlab.read(shutil.make_archive(tmp_path / NAME, "zip", folder))
    [procedure] = found
    assert (len(procedure.recordings), procedure.incomplete, found.warnings) == (2, True, [])
    catheters = [channel.catheter for recording in procedure.recordings for channel in recording.channel_info]
    assert "Quill" not in repr([procedure, catheters])
    assert procedure.dropped >= {"screenshots", "comments", "patient fields", "map names", "imported surfaces"}


def test_each_folder_is_a_study_and_other_formats_are_left():
    others = {"a/iaf1.hea": b"iaf1 1 1000", "a/RF_notes/x.csv": b"1,2", "RF_log_1.txt": b"1\n2", "b.xml": b"<a/>"}
    export = carto.export_of(
        inside("a", carto.study(name="A") | {"shot.JPG": b"", "CT/aorta.mesh": carto.mesh_file()})
        | inside("a/b", carto.study(name="B") | carto.ablation_files())
        | others
    )
    procedures = list(_carto.read(export, Options()))
    assert [(each.name, len(each.maps), len(each.lesions)) for each in procedures] == [("A", 1, 0), ("B", 1, 2)]
    assert {member.path for member in export.untaken()} == set(others)


def test_two_studies_in_one_folder_are_not_mixed():
    with pytest.raises(egmlab.ReadError, match="several CARTO studies"):
        carto.read(carto.study(name="A") | carto.study(name="B"))


@pytest.mark.parametrize(
    "files",
    [
        {"s.xml": b'<?xml version="1.0"?><Study name="s"><EncryptionKey>00ff</EncryptionKey></Study>', "s.zip": b"PK"},
        {"backup.xml": '<Backup EncryptionKey="00ff" />'.encode("utf-16")},
    ],
)
def test_a_backup_is_named_as_one(files):
    with pytest.raises(egmlab.ReadError, match=r"CARTO backup.*Export Study Data"):
        carto.read(files)


def test_a_study_with_nothing_in_it_is_no_success():
    with pytest.raises(egmlab.ReadError, match="no points, signals, meshes or lesions"):
        carto.read(carto.study({}))


def test_a_reference_cannot_leave_its_study():
    files = carto.study({"1-LA": [Point(1)]})
    other = {"other/secret.txt": files.pop("1-LA_ECG_Export_20000001.txt")}
    point = files["1-LA_P1_Point_Export.xml"]
    files["1-LA_P1_Point_Export.xml"] = point.replace(b"1-LA_ECG_Export_20000001.txt", b"../other/secret.txt")
    _, procedure = _carto.read(carto.export_of(inside("study", files) | other), Options())
    assert (len(procedure.recordings), procedure.maps[0].points.recording[0]) == (0, -1)


@pytest.mark.parametrize(
    "rename", [str.upper, lambda name: unicodedata.normalize("NFD", name), lambda name: name.encode().decode("cp437")]
)
def test_files_are_found_when_an_archive_has_changed_their_names(rename):
    files = carto.study({"1-Oreillette é": [Point(1)]})
    renamed = {rename(name): data for name, data in files.items()}
    assert carto.summary(carto.read(renamed)) == carto.summary(carto.read(files))


def semicolons(name, text):
    if name.endswith((".xml", ".mesh")) or "Sessions" in name:
        return text
    rows = (re.sub(r"\t| {2,}", ";", row.strip(" ")) for row in text.split("\r\n"))
    return re.sub(r"(?<=\d)\.(?=\d+(;|\r))", ",", "\r\n".join(rows))


@pytest.mark.parametrize(
    "save",
    [
        lambda name, text: text.replace("\r\n", "\n").encode(),
        lambda name, text: text.replace("\r\n", "\r").encode(),
        lambda name, text: text.replace("\r\n", "\r\n\r\n").encode(),
        lambda name, text: text.rstrip("\r\n").encode(),
        lambda name, text: text.encode("utf-8-sig"),
        lambda name, text: text.encode("utf-16"),
        lambda name, text: text.encode("cp1252"),
        lambda name, text: semicolons(name, text).encode(),
        lambda name, text: (text if name.endswith(".xml") else f"Exported for the study\r\n\r\n{text}").encode(),
    ],
    ids=["lf", "cr", "empty rows", "no last line end", "bom", "utf-16", "cp1252", "semicolons", "title"],
)
@pytest.mark.parametrize("per_point", [False, True])
def test_files_as_people_save_them_give_the_same_result(save, per_point):
    files = carto.study(per_point=per_point, tags={8: "Fragmenté"}) | carto.ablation_files()
    saved = {name: save(name, data.decode()) for name, data in files.items()}
    assert carto.summary(carto.read(saved)) == carto.summary(carto.read(files))

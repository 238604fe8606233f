import gc
import gzip
import io
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import egmlab
from egmlab.readers import NamedPath, _limits
from egmlab.readers._containers import Scratch, open_export
from tests.builders import archives, edf
from tests.builders.archives import LOCKED, OPEN, PASSWORD, zipped
from tests.builders.wfdb_records import COUNTS, record, write

FILES = {f"study/{name}": data for name, data in record().items()}


@pytest.fixture
def saved(tmp_path):
    def save(data, name="upload.txt"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return save


def assert_is_the_record(procedures):
    (procedure,) = procedures
    assert (procedures.errors, procedures.warnings) == ([], [])
    np.testing.assert_array_equal(procedure.recordings[0].counts(), COUNTS)


@pytest.mark.parametrize("kind", OPEN)
def test_an_archive_is_known_by_its_content(kind, saved):
    assert_is_the_record(egmlab.read(saved(OPEN[kind](FILES))))


@pytest.mark.parametrize("kind", LOCKED)
def test_a_password_is_asked_for_checked_and_never_repeated(kind, saved):
    path = saved(LOCKED[kind](FILES))
    for attempt, cause in ((None, "give its password"), ("hunter2", "password is wrong")):
        with pytest.raises(egmlab.ReadError, match=cause) as caught:
            egmlab.read(path, attempt)
        assert caught.value.needs == ("password",)
        assert "hunter2" not in str(caught.value)
    assert_is_the_record(egmlab.read(path, PASSWORD))


def test_the_zip_crypto_builder_agrees_with_zipfile():
    with zipfile.ZipFile(io.BytesIO(archives.zip_crypto(FILES))) as archive:
        assert {name: archive.read(name, PASSWORD.encode()) for name in FILES} == FILES


@pytest.mark.parametrize("kind", OPEN)
def test_a_truncated_archive_is_called_so(kind, saved):
    data = OPEN[kind](FILES)
    with pytest.raises(egmlab.ReadError, match="truncated"):
        egmlab.read(saved(data[: len(data) // 2]))


def test_a_folder_loose_files_and_stored_uploads(tmp_path, saved):
    folder = write(tmp_path / "folder", FILES | {"study/.DS_Store": b"x", "__MACOSX/study/._rec.hea": b"x"})
    assert_is_the_record(egmlab.read(folder))
    assert_is_the_record(egmlab.read([folder / name for name in FILES]))
    stored = [NamedPath(saved(data, f"blob{number}"), name) for number, (name, data) in enumerate(FILES.items())]
    assert_is_the_record(egmlab.read(stored))
    assert egmlab.read(stored)[0].name == "rec"


@pytest.mark.parametrize("name", ["rec.hea", "rec.dat", "rec"])
def test_one_file_of_a_record_brings_the_others(tmp_path, name):
    assert_is_the_record(egmlab.read(write(tmp_path, record() | record("other")) / name))


def test_nothing_beside_a_stored_upload_is_read(tmp_path):
    with pytest.raises(egmlab.ReadError, match="not in the export"):
        egmlab.read(NamedPath(write(tmp_path, record()) / "rec.hea", "rec.hea"))


def test_a_gzipped_file_takes_the_place_of_its_archive(tmp_path):
    files = record()
    files["rec.dat.gz"] = gzip.compress(files.pop("rec.dat"))
    assert_is_the_record(egmlab.read(write(tmp_path, files)))


def test_archives_side_by_side_keep_their_records_apart(saved):
    procedures = egmlab.read(saved(zipped({"a.zip": zipped(record()), "b.zip": zipped(record(counts=-COUNTS))})))
    assert [each.recordings[0].counts()[0, 0] for each in procedures] == [COUNTS[0, 0], -COUNTS[0, 0]]


def test_one_bad_record_or_archive_costs_only_itself(saved):
    cut = record("cut")
    cut["cut.dat"] = cut["cut.dat"][:100]
    others = {"broken.zip": zipped(FILES)[:200], "locked.zip": archives.aes_zip(FILES), "photo.png": b"\x89PNG\0\0"}
    procedures = egmlab.read(saved(zipped(record() | cut | others)))
    assert [procedure.name for procedure in procedures] == ["rec"]
    assert [error.file for error in procedures.errors] == ["broken.zip", "locked.zip", "cut.dat"]
    assert procedures.warnings == ["1 file was not understood and left out."]


@pytest.mark.parametrize("files", [record("bad"), {"bad.edf": edf.edf()}], ids=["wfdb", "edf"])
@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_flipped_bit_in_a_member_is_found_when_it_is_read(files, method, saved):
    data = bytearray(zipped(files | record(), method))
    data[2000] ^= 1
    procedures = egmlab.read(saved(data))
    assert [procedure.name for procedure in procedures] == ["rec"]
    assert [error.cause for error in procedures.errors] == ["the file is damaged inside its archive."]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "file is empty"),
        (zipped({}), "holds no files"),
        (bytes(range(256)) * 9, "format is unknown"),
        (b"Rar!\x1a\x07\x01\0" + bytes(99), "RAR archives are not supported"),
        (zipped({"study.zip": archives.aes_zip(FILES), "b.xml": b"<Backup EncryptionKey='1'/>"}), "Export Study Data"),
    ],
    ids=["empty", "empty zip", "unknown", "rar", "backup"],
)
def test_nothing_read_names_the_cause(data, cause, saved):
    with pytest.raises(egmlab.ReadError, match=cause):
        egmlab.read(saved(data, "upload"))


def test_a_missing_path_is_a_read_error(tmp_path):
    with pytest.raises(egmlab.ReadError, match="no such file"):
        egmlab.read(tmp_path / "absent")


def test_two_different_files_of_one_name_are_refused(saved):
    with pytest.raises(egmlab.ReadError, match="same name"):
        egmlab.read(saved(zipped(record() | {"./rec.dat": b"other"})))


@pytest.mark.parametrize("pack", [zipped, archives.tarred])
def test_a_member_is_never_written_where_its_path_points(pack, tmp_path, saved):
    path = saved(pack({f"../../{name}": data for name, data in record().items()}))
    assert_is_the_record(egmlab.read(path, scratch=tmp_path / "a" / "b"))
    assert [file for file in tmp_path.rglob("*") if file.is_file()] == [path]


def test_no_reference_or_link_leads_outside_the_export(tmp_path, saved):
    outside = write(tmp_path, record()) / "rec.dat"
    header = record()["rec.hea"]
    linked = write(tmp_path / "linked", {"rec.hea": header})
    (linked / "rec.dat").symlink_to(outside)
    exports = [
        linked,
        linked / "rec.hea",
        write(tmp_path / "relative", {"rec.hea": header.replace(b"rec.dat", b"../rec.dat")}) / "rec.hea",
        write(tmp_path / "absolute", {"rec.hea": header.replace(b"rec.dat", bytes(outside))}),
        saved(archives.tarred({"rec.hea": header, "rec.dat": str(outside)})),
    ]
    for export in exports:
        with pytest.raises(egmlab.ReadError, match="not in the export"):
            egmlab.read(export)


def test_deep_nesting_is_refused(saved):
    data = zipped(FILES)
    for _ in range(_limits.MAX_NESTING):
        data = zipped({"inner.zip": data})
    with pytest.raises(egmlab.ReadError, match="nested more than 4 deep"):
        egmlab.read(saved(data))


@pytest.mark.parametrize(("count", "cause"), [(1, "500 times its size"), (60, "larger than 200 GB")])
def test_a_zip_that_claims_too_much_is_refused_unread(count, cause, saved):
    with pytest.raises(egmlab.ReadError, match=cause):
        egmlab.read(saved(archives.raw_zip([(f"{n}.txt", 8, 0, b"x", 0, 4 * 10**9) for n in range(count)])))


def test_a_zip_that_claims_too_many_files_is_refused_unlisted(saved):
    end = struct.pack("<4s28xQQQ4s16x4s18x", b"PK\x06\x06", 2_000_000, 0, 0, b"PK\x06\x07", b"PK\x05\x06")
    with pytest.raises(egmlab.ReadError, match="more than 1,000,000 files"):
        egmlab.read(saved(b"PK\x03\x04" + end))


@pytest.mark.parametrize("kind", ["zip", "7z", "tar.gz"])
def test_limits_hold_in_each_kind_of_archive(kind, saved, monkeypatch):
    monkeypatch.setattr(_limits, "EXPANSION_FREE_BYTES", 10**5)
    monkeypatch.setattr(_limits, "MAX_MEMBERS", 10)
    with pytest.raises(egmlab.ReadError, match="500 times"):
        egmlab.read(saved(OPEN[kind]({"zeros": bytes(4 * 10**6)})))
    with pytest.raises(egmlab.ReadError, match="more than 10 files"):
        egmlab.read(saved(OPEN[kind]({str(number): b"x" for number in range(11)})))


def test_a_member_gives_no_more_than_its_stated_size(saved):
    packed = zlib.compress(bytes(10**7), wbits=-15)
    path = saved(archives.raw_zip([("a.txt", 8, 0, packed, zlib.crc32(bytes(10)), 10)]))
    (member,) = open_export([path], None, Scratch(None)).members
    assert member.read_bytes() == member.open().read() == bytes(10)


def scratch_descriptors(folder):
    # psutil leaves out files without a name, so count what the process holds open.
    assert not list(folder.glob("*"))
    return psutil.Process().num_fds()


def test_what_is_unpacked_has_no_name_and_goes_on_close_or_with_its_last_user(tmp_path, saved):
    path, scratch = saved(OPEN["tar.gz"](FILES)), tmp_path / "scratch"
    gc.collect()
    before = scratch_descriptors(scratch)
    with egmlab.read(path, scratch=scratch) as procedures:
        assert scratch_descriptors(scratch) == before + 1
    assert scratch_descriptors(scratch) == before
    with pytest.raises(ValueError, match="closed"):
        procedures[0].recordings[0].counts()

    recording = egmlab.read(path, scratch=scratch)[0].recordings[0]
    gc.collect()
    np.testing.assert_array_equal(recording.counts(), COUNTS)
    del recording
    gc.collect()
    assert scratch_descriptors(scratch) == before


def test_a_long_record_in_a_zip_is_never_in_memory_whole(saved):
    counts = np.tile(COUNTS, 6000)
    path = saved(zipped(record(counts=counts)))
    egmlab.read(saved(zipped(FILES), "warm-up.zip"))
    tracemalloc.start()
    recording = egmlab.read(path)[0].recordings[0]
    for start in (7_000_000, 5, 3_000_000):
        np.testing.assert_array_equal(recording.counts(start, start + 5000), counts[:, start : start + 5000])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < counts.nbytes / 4


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    data = np.arange(1_500_000, dtype="<u4").tobytes()
    path = tmp_path_factory.mktemp("large") / "large.zip"
    path.write_bytes(archives.raw_zip([("a", 8, 0, zlib.compress(data, 1, -15), zlib.crc32(data), len(data))]))
    return path, data


@given(st.lists(st.tuples(st.integers(0, 6_100_000), st.integers(0, 2_000_000)), min_size=1, max_size=4))
def test_a_compressed_member_seeks_like_a_file(large, reads):
    path, data = large
    (member,) = open_export([path], None, Scratch(None)).members
    with member.open() as stream:
        for start, size in reads:
            stream.seek(start)
            assert stream.read(size) == data[start : start + size]

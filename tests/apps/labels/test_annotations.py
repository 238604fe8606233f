import zipfile
from collections import Counter

import numpy as np
import wfdb

from tests.builders import records


def annotated(folder, symbols):
    files = records.write(folder, "holter", signals=records.flutter(0)[:0], names=[])
    peaks = np.arange(len(symbols)) * 830 + 100
    wfdb.wrann("holter", "atr", peaks, list(symbols), write_dir=str(folder))
    return records.pack(folder / "holter.zip", [*files, folder / "holter.atr"])


def test_annotations_become_beats_with_aami_labels(hospital, tmp_path):
    assert hospital.upload(annotated(tmp_path, "NL+AV~F/"))["status"] == "done"
    (label_set,) = hospital.admin.rows("label-sets/")
    beats = hospital.admin.rows("segments/", kind="beat")
    labels = {row["segment"]: row for row in hospital.admin.rows(f"label-sets/{label_set['id']}/labels/")}
    assert [labels[beat["id"]]["label"] for beat in beats[:6]] == list("NNSVFQ")
    assert len(labels) == 6 < len(beats)  # the rest were detected, past the annotated stretch
    assert {(row["source_kind"], row["source_name"]) for row in labels.values()} == {
        ("file", "Annotations of the record (.atr)")
    }
    # The first peak is 100 ms from the start, and stays in the middle.
    assert [(beat["start_ms"], beat["duration_ms"]) for beat in beats[:2]] == [(0, 201), (530, 801)]


def test_a_real_record_keeps_its_credit(hospital, data, tmp_path):
    with zipfile.ZipFile(data / "mitdb.zip") as packed:
        names = [name for name in packed.namelist() if name.rpartition("/")[2].startswith("100.")]
        files = [tmp_path / name for name in names if packed.extract(name, tmp_path)]
    assert hospital.upload(records.pack(tmp_path / "100.zip", files))["status"] == "done"
    expected = Counter(wfdb.rdann(str(files[0].with_suffix("")), "atr").symbol)
    (source,) = hospital.admin.rows("label-sources/")
    assert "MIT-BIH Arrhythmia Database" in source["name"]
    kept = hospital.admin.get(f"label-sets/{source['label_set']}/agreement/")["rules"][0]["classes"]
    assert kept == {"N": expected["N"], "S": expected["A"], "V": expected["V"], "F": 0, "Q": 0}

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st
from safetensors.numpy import save_file
from sklearn.metrics import f1_score

from egmlab import beats
from egmlab.beats import _databases, _model, _training
from egmlab.beats._features import Beats, as_table
from egmlab.beats._leads import as_leads, pieces
from tests.builders.ecg import ecg

MIXED = "N" * 12 + "VNNNNNSNNNNNVVNNNNNNSSSSNNNNNN" * 2
PROBABILITIES = ["p_n", "p_s", "p_v", "p_f", "p_q"]


def labels(table):
    return "".join(table["label"])


@pytest.mark.parametrize("fs", [128, 360, 2000])
@pytest.mark.parametrize("rows", [[0], [0, 1], [0, 1] * 6])
def test_classes_of_simulated_beats(fs, rows):
    table = beats.classify(ecg(MIXED, fs)[0][rows], fs)
    assert labels(table) == MIXED
    np.testing.assert_allclose(table[PROBABILITIES].sum(axis=1), 1, atol=1e-5)


@pytest.mark.parametrize("cycle", ["NV", "NS", "NVV", "NSSS", "NNNNNNNN" + "S" * 30, "NNNNNNNN" + "V" * 20])
def test_ectopic_beats_that_outnumber_the_normal_ones(cycle):
    truth = cycle * (200 // len(cycle)) + "N"
    found = labels(beats.classify(ecg(truth)[0], 360))
    assert f1_score(list(truth), list(found), labels=[cycle[-1]], average="micro") > 0.9


def test_gain_polarity_and_where_the_peak_was_marked_change_nothing():
    leads, peaks = ecg(MIXED)
    plain = beats.classify(leads, 360, peaks)
    turned = beats.classify(leads[::-1] * [[-1000], [0.01]] + 7, 360, peaks)
    np.testing.assert_allclose(turned[PROBABILITIES], plain[PROBABILITIES], atol=0.01)
    assert labels(beats.classify(leads, 360, peaks + np.random.default_rng(0).integers(-9, 10, len(peaks)))) == MIXED


def test_a_row_for_each_given_peak_in_their_order():
    leads, peaks = ecg(MIXED)
    asked = [*peaks[::-1], peaks[12]]
    table = beats.classify(leads, 360, np.array(asked, float))
    assert table["sample"].tolist() == asked
    assert labels(table) == MIXED[::-1] + "V"
    assert beats.classify(leads, 360, []).columns.tolist() == table.columns.tolist()


def test_a_window_too_short_to_judge_says_so():
    table = beats.classify(ecg("NNN", 1000)[0], 1000)
    assert table[["label", "quality"]].to_numpy().tolist() == [["Q", "too_short"]] * 3
    assert table[["confidence", *PROBABILITIES]].isna().all(axis=None)
    assert labels(beats.classify(ecg("NNNNNVNNNNNN", 500)[0], 500)) == "NNNNNVNNNNNN"


def test_beats_in_a_gap_are_not_judged_and_no_interval_spans_it():
    leads, peaks = ecg("N" * 40)
    leads[:, peaks[10] + 170 : peaks[13] - 100] = np.nan
    table = beats.classify(leads, 360, peaks)
    assert table.index[table["quality"] == "missing"].tolist() == [11, 12]
    assert labels(table) == "N" * 11 + "QQ" + "N" * 27
    assert beats.summarize(beats.classify(leads, 360), 360, leads.shape[1])["pauses"] == 0


@pytest.mark.parametrize(
    ("peaks", "reason"),
    [
        ([-1], "within"),
        ([10**9], "within"),
        ([0.5], "whole"),
        ([np.nan], "whole"),
        ([[1]], "whole"),
        (range(4000), "a second"),
    ],
)
def test_bad_peaks_are_named(peaks, reason):
    with pytest.raises(ValueError, match=reason):
        beats.classify(ecg("N" * 20)[0], 360, peaks)


@pytest.mark.filterwarnings("error")
@settings(max_examples=25)
@given(st.lists(st.integers(0, 2559), min_size=1, max_size=30), st.integers(0, 2560), st.integers(0, 2560))
def test_any_peaks_and_any_gap_give_probabilities_or_a_reason(peaks, start, stop):
    leads = ecg("N" * 26, 128)[0][:, :2560]
    leads[0, start:stop], leads[1, start // 2 : stop // 2] = np.nan, 0
    table = beats.classify(leads, 128, peaks)
    assert table["sample"].tolist() == peaks
    assert (table["confidence"].notna() == (table["quality"] == "ok")).all()


def test_real_patients_that_the_model_has_not_seen(data):
    for record, label in zip(_databases.records(data, (100, 233)), "SV", strict=True):
        found = beats.classify(record.signals, record.fs, record.peaks)["label"]
        assert f1_score(record.labels, found, labels=[label], average="micro") > 0.9


@pytest.mark.parametrize(("number", "fold", "least"), [(865, 4, 0.9), (822, 0, 0.8)])
def test_a_long_tachycardia_and_late_bigeminy_by_networks_that_left_the_patient_out(data, number, fold, least):
    (record,), model = _databases.records(data, [number]), _model.load()
    (piece,) = pieces(as_leads(record.signals, record.fs))
    measured, chances = Beats(piece, piece.ticks(record.peaks)), None
    for committee in (model.first, model.second):
        chances = _model.probabilities([committee[fold]], as_table(measured.features(chances)))
    assert f1_score(record.labels == "S", chances.argmax(axis=1) == 1) > least


def test_the_shipped_model_is_small_credited_and_made_for_these_features():
    card, (leads, peaks) = beats.model_card(), ecg(MIXED)
    (piece,) = pieces(as_leads(leads, 360))
    assert card["features"] == list(Beats(piece, piece.ticks(peaks)).features())
    assert not set(card["trained_on"]["mitdb"]) & set(_databases.DS2)
    assert "Open Data Commons Attribution" in card["credit"]
    assert _model.PATH.stat().st_size < 2_000_000


def test_a_model_of_a_later_format_is_refused(tmp_path):
    save_file({"x": np.zeros(1)}, tmp_path / "model", {"format": _model.FORMAT, "format_version": "2"})
    with pytest.raises(ValueError, match="this release"):
        _model.load(tmp_path / "model")


def test_importing_loads_no_heavy_library():
    code = "import sys, egmlab.beats; egmlab.beats.model_card(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"torch", "sklearn", "scipy.signal", "wfdb"} & set(loaded)


def test_training_makes_a_model_that_loads_and_keeps_patients_in_one_fold(monkeypatch, tmp_path):
    def simulated(folder, numbers):
        symbols = "NNNNNNSNNNNNVN" * 38
        for number in (101, 106, 800, 801, 803):
            leads, peaks = ecg(symbols, 128, seed=number)
            yield _databases.Record(
                number, leads, [], 128, peaks, np.array([*symbols[:-2], "F", "/"]), np.empty((0, 2))
            )

    monkeypatch.setattr(_training, "records", simulated)
    monkeypatch.setattr(_training, "_STEPS", {"first": 30, "second": 30})
    model, tested = _training.train("", lambda _: None)
    _model.save(model, tmp_path / "model")
    assert _model.load(tmp_path / "model").card["cross_validation_f1"]["svdb"]["V"] > 0.9
    assert (tested.groupby("record")["fold"].nunique() == 1).all()


def test_summary_by_arithmetic():
    rr_ms = [np.nan, 1000, 500, 1000, 400, 400, 400, 2500, 500, 500, np.nan, 1000]
    samples = np.cumsum(np.nan_to_num(rr_ms, nan=3000)).astype(int)
    summary = beats.summarize(
        pd.DataFrame({"sample": samples, "label": list("NNSNVVVNVVVN"), "rr_ms": rr_ms}), 1000, 15_000
    )
    assert summary["counts"] == {"N": 5, "S": 1, "V": 6, "F": 0, "Q": 0}
    assert summary["burden"]["V"] == 0.5
    assert summary["mean_hr_bpm"] == pytest.approx(60_000 / 820)
    assert summary["max_hr_bpm"] == pytest.approx(60_000 * 8 / 6200)
    assert (summary["pauses"], summary["longest_rr_ms"]) == (1, 2500)
    longest = [{"start_ms": 5900, "beats": 3, "hr_bpm": 150}]
    assert summary["runs"]["V"] == {"singles": 1, "couplets": 1, "runs": 1, "longest": longest}
    assert summary["trend"]["V"] == [0, 0, 1, 2, 1, 1, 1, 0]
    assert summary["trend"]["hr_bpm"][:4] == [None, None, round(60_000 * 4 / 2900, 1), 150]


def test_typical_beats_have_the_simulated_heights():
    leads, peaks = ecg(MIXED, 1000)
    typical = beats.typical_beats(leads, 1000, pd.DataFrame({"sample": peaks, "label": list(MIXED)}))
    at_peak = {label: waves[0][typical["time_ms"].index(0)] for label, waves in typical["classes"].items()}
    assert at_peak == pytest.approx({"N": 1.2, "S": 1.2, "V": -1.53}, abs=0.1)


def test_wfdb_reads_the_annotations_back(tmp_path):
    table = pd.DataFrame({"sample": [0, 1023, 2047, 200_000, 3 * 2**31], "label": list("NSVFQ")})
    (tmp_path / "x.ann").write_bytes(beats.to_wfdb(table, 2034.5))
    read = wfdb.rdann(str(tmp_path / "x"), "ann")
    assert (read.sample.tolist(), read.symbol, read.fs) == (table["sample"].tolist(), list("NSVFQ"), 2034.5)

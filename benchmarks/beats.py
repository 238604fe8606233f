"""R peaks and beat classes on the MIT-BIH databases, and the detector's speed beside XQRS. Times are CPU time."""

from collections import Counter, defaultdict
from functools import partial

import numpy as np
from wfdb.processing import xqrs_detect

from benchmarks import cpu_seconds, data_folder
from egmlab import beats
from egmlab.beats._databases import DS1, DS2, PACED, SVDB, Record, records

TIMED, TIMED_S = (100, 800), 600
DOMINANT = {"S": 232, "V": 212}  # the records that weigh most in a class's figure

Pairs = Counter[tuple[str, str]]  # of reference and given labels; "" where one side has no beat


def main() -> None:
    found: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    classed: dict[tuple[str, str], dict[int, Pairs]] = defaultdict(dict)
    for record in records(data_folder(), DS1 + DS2 + PACED + SVDB):
        for leads, signals in (("both leads", record.signals), ("first lead", record.signals[0])):
            peaks = beats.detect(signals, record.fs)
            matched = record.match(peaks[record.outside_flutter(peaks)])
            counts = Counter(true=int((matched >= 0).sum()), false=int((matched < 0).sum()), all=len(record.peaks))
            for group in ("svdb",) if record.number in SVDB else ("mitdb", "DS2")[: 1 + (record.number in DS2)]:
                found[group, leads] += counts
            if record.number in DS2:
                for source, given in (("reference", record.peaks), ("detected", peaks)):
                    classed[leads, source][record.number] = _pairs(record, signals, given)
        if record.number in TIMED:
            _race(record)
    for (group, leads), counts in sorted(found.items()):
        f1 = 2 * counts["true"] / (counts["true"] + counts["false"] + counts["all"])
        missed = counts["all"] - counts["true"]
        print(
            f"R peaks, {group}, {leads}: F1 {f1:.4f}; {missed} missed and {counts['false']} false of {counts['all']:,}"
        )
    print(f"Classes of DS2 by {beats.model_card()['id']}, as F1 (sensitivity, precision):")
    for (leads, source), by_record in classed.items():
        every = sum(by_record.values(), Pairs())
        figures = [f"{label} {_figures(every, label)}" for label in "NSVF"]
        figures += [f"{label} without {n} {_figures(every - by_record[n], label)}" for label, n in DOMINANT.items()]
        print(f"  {leads}, {source} peaks: {', '.join(figures)}")
    print(f"Cross-validated F1, from the model's card: {beats.model_card()['cross_validation_f1']}")


def _pairs(record: Record, signals: np.ndarray, peaks: np.ndarray) -> Pairs:
    """A missed beat and a false one both count against their class."""
    kept = record.outside_flutter(peaks)
    given = beats.classify(signals, record.fs, peaks)["label"].to_numpy(str)[kept]
    matched, labels = record.match(peaks[kept]), record.labels
    pairs = Pairs(zip(np.where(matched >= 0, labels[matched], "").tolist(), given.tolist(), strict=True))
    return pairs + Pairs((label, "") for label in np.delete(labels, matched[matched >= 0]).tolist())


def _figures(pairs: Pairs, label: str) -> str:
    true, given = (sum(count for pair, count in pairs.items() if pair[side] == label) for side in (0, 1))
    hits = pairs[label, label]
    return f"{2 * hits / (true + given):.3f} ({hits / true:.3f}, {hits / max(given, 1):.3f})"


def _race(record: Record) -> None:
    lead = record.signals[0, : round(TIMED_S * record.fs)]
    ours = min(cpu_seconds(partial(beats.detect, lead, record.fs)) for _ in range(3))
    theirs = min(cpu_seconds(partial(xqrs_detect, lead, record.fs, verbose=False)) for _ in range(3))
    print(
        f"{TIMED_S} s of one lead at {record.fs:g} Hz: {1000 * ours:.0f} ms; XQRS takes {theirs / ours:.0f}x as long",
        flush=True,
    )

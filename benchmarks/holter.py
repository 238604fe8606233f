"""A day-long ECG on a real server, beside a tenth of it. Both repeat record 200 of mitdb. Use an idle machine."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import data_folder
from benchmarks.hospital import hospital, seconds, signed_in, upload
from egmlab.beats._databases import Record, records
from tests.builders.records import pack

HOURS = (0.1, 2.4, 24)  # the first loads the compiled kernels
_COUNTS_A_MV = 200


def main() -> None:
    (record,) = records(data_folder(), [200])
    with tempfile.TemporaryDirectory() as scratch, hospital(Path(scratch, "server"), 2) as account:
        costs = [upload(account, _repeated(record, hours, Path(scratch))) for hours in HOURS]
        analyses = account.rows("beat-analyses/", ordering="beat_count")
        with signed_in(account) as site:
            calls = [
                (
                    partial(site.get, f"/admin/patients/patient/{analysis['patient']}/"),
                    partial(account.get, f"beat-analyses/{analysis['id']}/strip/", start_ms=round(hours * 3e6)),
                )
                for hours, analysis in zip(HOURS, analyses, strict=True)
            ]
            # By turns, so that a slow minute of the machine falls on all.
            times_ms = 1000 * np.median([[list(map(seconds, pair)) for pair in calls] for _ in range(15)], axis=0)
    for hours, analysis, cost, (page_ms, strip_ms) in zip(HOURS, analyses, costs, times_ms, strict=True):
        print(
            f"{hours:g} h, {sum(analysis['counts'].values()):,} beats: {cost.clock_s:.1f} s, largest worker "
            f"{cost.worker_mb:.0f} MB; the patient's page {page_ms:.0f} ms, a strip {strip_ms:.0f} ms"
        )


def _repeated(record: Record, hours: float, folder: Path) -> Path:
    name, samples = f"minutes{round(60 * hours)}", round(3600 * hours * record.fs)
    counts = np.resize(np.rint(record.signals.T * _COUNTS_A_MV).astype("<i2"), (samples, 2))
    counts.tofile(folder / f"{name}.dat")
    lines = [
        f"{name}.dat 16 {_COUNTS_A_MV}/mV 16 0 {column[0]} {column.sum(dtype=np.int16)} 0 {lead}"
        for lead, column in zip(record.leads, counts.T, strict=True)
    ]
    (folder / f"{name}.hea").write_text("\n".join([f"{name} 2 {record.fs:g} {samples}", *lines, ""]))
    return pack(folder / f"{name}.zip", [folder / f"{name}.hea", folder / f"{name}.dat"])

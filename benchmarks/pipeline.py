"""From upload to finished results on a real server, beside a script of pyCEPS, antropy and pyunicorn.

The export is simulated. Run this on an idle machine: it reports the clock's time as well as CPU time.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np

import egmlab
from benchmarks import carto, markers
from benchmarks.hospital import hospital, upload
from egmlab.simulation import write_export

WINDOWS, BIPOLES = 2400, 10
CORES = len(os.sched_getaffinity(0))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        exports = [
            write_export(Path(scratch, str(sites)), number=number, sites=sites)
            for number, sites in enumerate((carto.PEER_WINDOWS, WINDOWS // 10, WINDOWS), 1)
        ]
        compare(Path(scratch), *exports)


def compare(scratch: Path, part: Path, tenth: Path, whole: Path) -> None:
    costs = {}
    for workers in sorted({CORES, 1}, reverse=True):
        with hospital(scratch / f"server-{workers}", workers) as account:
            account.upload(part)  # loads the compiled kernels
            for path, windows in ((tenth, WINDOWS // 10), (whole, WINDOWS)):
                stored = account.get("usage/")["storage_bytes"]
                costs[workers] = cost = upload(account, path)
                share = (account.get("usage/")["storage_bytes"] - stored) / path.stat().st_size
                print(
                    f"{windows} simulated windows, {workers} worker processes: {cost.clock_s:.1f} s, "
                    f"{cost.cpu_s:.1f} s of CPU, largest worker {cost.worker_mb:.0f} MB, stored {share:.2f}x the zip",
                    flush=True,
                )
    ours, script_s = costs[CORES], _script_seconds(part, whole)
    print(f"{CORES} worker processes are {costs[1].clock_s / ours.clock_s:.2f} times as fast as one.")
    print(f"The script needs {script_s:.0f} s of CPU: {script_s / ours.cpu_s:.0f}x ours.")
    print(f"Spread perfectly over {CORES} cores it takes {script_s / CORES / ours.clock_s:.0f}x our time (target 20x).")


def _script_seconds(part: Path, whole: Path) -> float:
    """Timed on a part: the quicker of pyCEPS's two ways to read, and four markers of the PentaRay's bipoles alone."""
    with egmlab.read(part) as (small,), egmlab.read(whole) as (large,):
        scale = sum(len(each.points) for each in large.maps) / sum(len(each.points) for each in small.maps)
        points = next(each.points for each in small.maps if len(each.points)).dropna(subset="channel")
        sample = points[points["channel"] != ""].iloc[::4]
        signals = [
            small.recordings[point.recording].counts()[small.recordings[point.recording].channels.index(point.channel)]
            for point in sample.itertuples()
        ]
    reading_s = min(carto.pyceps_seconds(part)) * scale
    markers.peers(signals[0], 3, 4, 1)  # compiles
    began = time.process_time()
    for counts in signals:
        markers.peers(counts, 3, 4, 0.02 * np.ptp(counts))
    measuring_s = (time.process_time() - began) / len(signals) * WINDOWS * BIPOLES
    print(f"The script, timed on {carto.PEER_WINDOWS} windows and {len(signals)} electrograms, and scaled:")
    print(f"  pyCEPS {reading_s:.0f} s, antropy and pyunicorn {measuring_s:.0f} s")
    return reading_s + measuring_s

"""Reading CARTO exports, beside pyCEPS and zipfile, and storing their signals. All times are CPU time."""

import hashlib
import re
import resource
import sys
import tempfile
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import h5py

import egmlab
from benchmarks import cpu_seconds, data_folder
from benchmarks.peers import run_pyceps
from egmlab import signal_file
from egmlab.simulation import write_export

CLONES = 150
WINDOWS = 2400
PEER_WINDOWS = 24  # pyCEPS would need most of an hour for all
ROUNDS = 5
# A point's entry in the study file, in the list of points, or in the car file.
_ENTRY = rb'(?s)<Point Id="%d".*?</Point>|<Point ID="%d"[^>]*/>|P\t0\t%d\t[^\n]*\n'

# Two timings. The documented import reads only some channels, but also interpolates maps and averages ECGs. For the
# same work as ours, the points are then loaded again, with every channel of each signal file, once a file.
_PYCEPS = """
import hashlib, sys, time
import numpy as np
from pyceps import CartoStudy

began = time.process_time()
study = CartoStudy(sys.argv[1])
study.import_study()
study.import_maps(study.mapNames)
imported = time.process_time()
points = [point for each in study.maps.values() if each.points for point in each.load_points()]
files = {point.ecgFile: point for point in points}
windows = [point.load_ecg(sys.argv[2:], reload=True) for point in files.values()]
read = time.process_time()

digest = hashlib.sha256()
for traces in windows:
    by_name = {trace.name: trace.data for trace in traces}
    digest.update(np.rint([by_name[name] / 0.003 for name in sys.argv[2:]]).astype("<i2").tobytes())
result = {"import_s": imported - began, "read_s": read - imported, "digest": digest.hexdigest()}
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        _simulated(Path(scratch))  # first, since the peak of memory can only rise
        _real(Path(scratch))


def _real(scratch: Path) -> None:
    path = _clone(data_folder() / "openep-study.zip", scratch / "cloned.zip")
    print(f"The real study, with one point cloned into {CLONES}; the best of {ROUNDS} rounds:")
    rounds = [(cpu_seconds(lambda: _read(path)), cpu_seconds(lambda: _inflate(path))) for _ in range(ROUNDS)]
    ours, inflating = map(min, zip(*rounds, strict=True))
    reading, importing = pyceps_seconds(path)
    print(f"  every sample, in mV: {ours:.2f} s")
    print(f"  pyCEPS, the same values: {reading:.1f} s, {reading / ours:.0f}x ours (target 5x)")
    print(f"    its usual import, of fewer channels: {importing:.1f} s, {importing / ours:.0f}x ours")
    print(f"  zipfile, only inflating: {inflating:.2f} s; we take {ours / inflating:.2f}x that (target 2x, aim 1x)")
    _store(path, scratch)


def _simulated(scratch: Path) -> None:
    with ProcessPoolExecutor(1) as elsewhere:  # so that the simulator's memory is not counted
        part, tenth, whole = (
            elsewhere.submit(write_export, scratch / str(sites), number=1, sites=sites, seed=0).result()
            for sites in (PEER_WINDOWS, WINDOWS // 10, WINDOWS)
        )
    part_points = _read(part)  # loads the compiled kernel, too
    for path, windows in ((tenth, WINDOWS // 10), (whole, WINDOWS)):
        print(f"A simulated export of {windows} PentaRay windows:")
        _store(path, scratch)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        print(f"  peak memory of the process: {peak:.0f} MB")
    began = time.process_time()
    points = _read(whole)
    ours = time.process_time() - began
    inflating = cpu_seconds(lambda: _inflate(whole))
    reading, importing = (seconds * points / part_points for seconds in pyceps_seconds(part))
    print(f"  {points} points and every sample, in mV: {ours:.1f} s")
    print(f"  pyCEPS, the same values, timed on {PEER_WINDOWS} windows and scaled by points: {reading:.0f} s,")
    print(f"    {reading / ours:.0f}x ours (target 10x); its usual import: {importing:.0f} s, {importing / ours:.0f}x")
    print(f"  zipfile, only inflating: {inflating:.1f} s; we take {ours / inflating:.2f}x that")


def _read(path: Path) -> int:
    """Read everything, and give the number of points."""
    with egmlab.read(path) as (procedure,):
        for recording in procedure.recordings:
            recording.read()
        return sum(len(each.points) for each in procedure.maps)


def _inflate(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        for info in archive.infolist():
            archive.read(info)


def pyceps_seconds(path: Path) -> tuple[float, float]:
    """Its seconds for the points and samples alone, and for its whole import."""
    digest = hashlib.sha256()
    with egmlab.read(path) as (procedure,):
        for recording in procedure.recordings:
            digest.update(recording.counts().astype("<i2").tobytes())
    peer = run_pyceps(_PYCEPS, path, *recording.channels)
    if peer["digest"] != digest.hexdigest():
        raise SystemExit("pyCEPS and EGMlab read different samples.")
    return peer["read_s"], peer["import_s"]


def _store(path: Path, scratch: Path) -> None:
    target, writing = scratch / "signals.h5", 0.0
    with egmlab.read(path) as (procedure,), h5py.File(target, "w") as file:
        signal_file.start(file)
        for recording in procedure.recordings:
            began = time.process_time()
            signal_file.append(file, recording)
            writing += time.process_time() - began
    with h5py.File(target) as file:
        windows = signal_file.count(file)
        loading = cpu_seconds(lambda: sum(signal_file.load(file, index).counts().size for index in range(windows)))
    stored, zipped = target.stat().st_size, path.stat().st_size
    print(f"  stored signals: {stored / 1e6:.0f} MB, {stored / zipped:.2f}x the zip (target 1x)")
    print(
        f"    a window is written in {1000 * writing / windows:.2f} ms, and loaded in {1000 * loading / windows:.2f} ms"
    )


def _clone(source: Path, target: Path) -> Path:
    """The study with its first point's files repeated, each time with another number and another time."""
    numbers = range(1, CLONES + 1)
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            data = old.read(name)
            if "_P1_" in name:
                for number in numbers:
                    new.writestr(name.replace("_P1_", f"_P{number}_"), _renumbered(data, number))
            elif "_P2_" not in name:
                if name.endswith((".xml", "_car.txt")):
                    data = re.sub(_ENTRY % (2, 2, 2), b"", data).replace(b'Count="2"', b'Count="%d"' % CLONES)
                    data = re.sub(
                        _ENTRY % (1, 1, 1), lambda one: b"".join(_renumbered(one[0], n) for n in numbers), data
                    )
                new.writestr(name, data)
    return target


def _renumbered(data: bytes, number: int) -> bytes:
    data = re.sub(rb'(<Point I[dD]="|_P|\AP\t0\t)1(?=["_\t])', rb"\g<1>%d" % number, data)
    return re.sub(rb'(?<=StartTime=")\d+', lambda start: b"%d" % (int(start[0]) + 3000 * number), data)

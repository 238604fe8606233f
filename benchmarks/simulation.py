"""The simulator: how like iafdb it looks, and how fast it writes. Redraws the docs' pictures."""

import io
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image
from scipy.stats import ks_2samp

import egmlab
from benchmarks import data_folder
from benchmarks.peers import run_pyceps
from egmlab.markers import compute
from egmlab.procedure import Diagnosis
from egmlab.recording import ChannelKind
from egmlab.simulation import FS, Rhythm, simulate_sites, write_export, write_exports
from egmlab.simulation._patient import make_patient

SEED = 101  # not one of those by which the simulator was set
IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
MARKERS = {
    "pp_mv": "Peak to peak (mV)",
    "cl_ms": "Cycle length (ms)",
    "df_hz": "Dominant frequency (Hz)",
    "oi": "Organization index",
    "ws": "Wave similarity",
    "sampen": "Sample entropy",
    "rr": "Recurrence rate",
    "det": "Determinism",
    "icl": "ICL",
    "aci_ms": "ACI (ms)",
    "sci_ms": "SCI (ms)",
    "cfe_mean_ms": "CFE-mean (ms)",
}
REAL, SIMULATED = "#222222", "#0072b2"
_PYCEPS = """
import sys
from pyceps import CartoStudy

study = CartoStudy(sys.argv[1])
study.import_study()
study.import_maps(study.mapNames)
(found,) = study.maps.values()
result = {point.name: point.egmBip[0].data.tolist() for point in found.points}
"""

Floats = NDArray[np.float64]


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    likeness()
    _save(_atrium_figure(), "simulation-atrium.png")
    with tempfile.TemporaryDirectory() as folder:
        read_by_pyceps(Path(folder))
        speed(Path(folder))


def likeness() -> None:
    simulated = [
        site.bipoles
        for number in range(1, 25)
        for site in simulate_sites(number=number, sites=20, seed=SEED, rhythm=Rhythm.FIBRILLATION)
        if site.index % 5 == 0
    ]
    signals = [np.vstack(_real_windows()), np.vstack(simulated)]
    tables = [compute(each, FS) for each in signals]
    print("Electrograms of good quality in fibrillation, iafdb and simulated:", end=" ")
    print(*(f"{(table.quality == 'ok').sum()} of {len(table)}" for table in tables), sep=", ")
    tables = [table[table.quality == "ok"] for table in tables]
    print("  median (10th to 90th percentile) of each, and the Kolmogorov-Smirnov distance between them")
    for name, title in MARKERS.items():
        spreads = ("{:.3g} ({:.3g} to {:.3g})".format(*table[name].quantile([0.5, 0.1, 0.9])) for table in tables)
        apart = ks_2samp(*(table[name].dropna() for table in tables)).statistic
        print(f"    {title:24}", *(f"{spread:26}" for spread in spreads), f"{apart:.2f}")
    _save(_traces_figure(signals, tables), "simulation-traces.png")
    _save(_markers_figure(tables), "simulation-markers.png")


def _real_windows() -> list[Floats]:
    """2.5 s out of every 5 s, from the first minute of each record of fibrillation."""
    windows = []
    with egmlab.read(data_folder() / "iafdb.zip") as procedures:
        for procedure in procedures:
            if procedure.diagnosis is Diagnosis.ATRIAL_FIBRILLATION:
                (recording,) = procedure.recordings
                bipoles = recording.read(0, 60_000)[
                    [each.kind is ChannelKind.BIPOLE for each in recording.channel_info]
                ]
                windows += [bipoles[:, start : start + 2500] for start in range(0, bipoles.shape[1] - 2500, 5000)]
    return windows


def _traces_figure(signals: list[Floats], tables: list[pd.DataFrame]) -> Figure:
    """Drawn at random, in order of sample entropy, so that neither side shows only its best."""
    figure = Figure(figsize=(10, 6), layout="constrained")
    titles = "Real: iafdb (PhysioNet, ODC-By 1.0)", "Simulated"
    for axes, rows, table, title, colour in zip(
        figure.subplots(1, 2), signals, tables, titles, (REAL, SIMULATED), strict=True
    ):
        for place, row in enumerate(table.sample(12, random_state=0).sort_values("sampen").index):
            axes.plot((rows[row] - np.median(rows[row])) / np.ptp(rows[row]) - place, color=colour, linewidth=0.6)
        axes.set(title=title, xlabel="ms", yticks=[], xlim=(0, 2500), ylim=(-11.9, 0.9))
        axes.spines[["top", "left", "right"]].set_visible(False)
    return figure


def _markers_figure(tables: list[pd.DataFrame]) -> Figure:
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    for axes, (name, title) in zip(figure.subplots(3, 4).flat, MARKERS.items(), strict=True):
        columns = [table[name].dropna() for table in tables]
        limits = tuple(pd.concat(columns).quantile([0.005, 0.99]))
        for values, colour, label in zip(columns, (REAL, SIMULATED), ("Real (iafdb)", "Simulated"), strict=True):
            axes.hist(values, 16, limits, density=True, histtype="stepfilled", alpha=0.45, color=colour, label=label)
        axes.set(xlabel=title, yticks=[])
        axes.spines[["top", "left", "right"]].set_visible(False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def _atrium_figure() -> Figure:
    activation = make_patient(2, 0).activation
    tissue, atrium = activation.tissue, activation.tissue.atrium
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    figure.suptitle("A simulated left atrium in fibrillation, from behind; grey does not conduct")
    triangles = atrium.triangles[np.argsort(-atrium.vertices[atrium.triangles, 2].mean(axis=1))]
    x, y, _ = atrium.vertices.T
    panels = ("Activation (share of the cycle)", activation.phase, "hsv"), ("Fibrosis", tissue.fibrosis, "viridis")
    for axes, (title, values, colours) in zip(figure.subplots(1, 2), panels, strict=True):
        faces = np.where(tissue.silent, np.nan, values)[triangles[:, 0]]
        drawn = axes.tripcolor(-x, y, triangles, facecolors=faces, cmap=colours, vmin=0, vmax=1)
        drawn.set_cmap(drawn.get_cmap().with_extremes(bad="0.7"))
        figure.colorbar(drawn, label=title, shrink=0.8)
        axes.set(aspect=1)
        axes.set_axis_off()
    return figure


def _save(figure: Figure, name: str) -> None:
    full = io.BytesIO()
    figure.savefig(full, dpi=100)
    Image.open(full).convert("RGB").quantize(96, Image.Quantize.FASTOCTREE).save(IMAGES / name, optimize=True)


def read_by_pyceps(folder: Path) -> None:
    path = write_export(folder, number=1, sites=6)
    theirs = run_pyceps(_PYCEPS, path)
    ours = np.vstack([site.bipoles for site in simulate_sites(number=1, sites=6)])
    ids = pd.read_csv(path.with_suffix(".truth.csv")).point_id
    error_mv = np.abs([theirs[f"P{number}"] for number in ids] - ours).max()
    print(f"pyCEPS reads {len(ids)} points' bipoles to within {error_mv:.0e} mV")


def speed(folder: Path) -> None:
    began = time.process_time()
    write_exports(folder, patients=6, sites=100)
    print(f"Writing 6 patients of 100 sites: {time.process_time() - began:.0f} s of CPU")
    began = time.process_time()
    path = write_export(folder, number=1, sites=2400)
    ours = time.process_time() - began
    print(f"Writing 1 patient of 2,400 sites: {ours:.0f} s of CPU, {path.stat().st_size / 1e6:.0f} MB")

    sites = list(simulate_sites(number=1, sites=20))
    began = time.process_time()
    with zipfile.ZipFile(folder / "plain.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for site in sites:
            text, signals = io.BytesIO(), np.vstack([site.surface, site.unipoles, site.coronary_sinus, site.bipoles])
            np.savetxt(text, np.round(signals.T / 0.003).astype(int), "%-30d", delimiter="", newline="\r\n")
            archive.writestr(f"{site.index}.txt", text.getvalue())
    plain = (time.process_time() - began) * 2400 / len(sites)
    print(f"  numpy.savetxt and zipfile, the signal files alone, scaled from 20 windows: {plain / ours:.1f}x ours")

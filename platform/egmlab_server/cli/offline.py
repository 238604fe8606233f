"""The commands that need no server."""

import json
from pathlib import Path
from typing import Annotated

import typer

import egmlab
from egmlab_server.cli.options import Export, Password, Patient, Pattern, Rate, Unit, progress_bar, refusing, warn

commands = typer.Typer()
_Folder = Annotated[Path, typer.Option(file_okay=False, help="The folder to write into.", show_default=False)]


@commands.command()
def analyze(
    path: Export,
    out: _Folder,
    patient: Patient = None,
    patient_pattern: Pattern = None,
    password: Password = None,
    fs: Rate = None,
    unit: Unit = None,
) -> None:
    """Measure an export: markers as CSV, and a report in one HTML file."""
    from egmlab.analysis.formatting import counted
    from egmlab.analysis.offline import Analysis
    from egmlab.anonymization import PatientPattern

    with refusing(ValueError):
        pattern = PatientPattern(patient_pattern) if patient_pattern else None
    analysis = Analysis()
    with egmlab.read(path, password, fs=fs, unit=unit) as found:
        out.mkdir(parents=True, exist_ok=True)
        with progress_bar("Measuring") as show:
            numbered = analysis.add_all(found, patient, pattern, show)
    counts = analysis.write(out)["counts"]
    for warning in analysis.warnings:
        warn(warning)
    # The files hold no names, so only this says which record is which.
    for number, (record, pseudonym) in enumerate(numbered, 1):
        print(f"Procedure {number}, of {pseudonym}: {record}")
    print(f"{counted(counts['electrograms'], 'electrogram')}, {counts['usable_electrograms']:,} usable.")
    print(f"Wrote markers.csv, sites.csv, summary.json and report.html in {out}")


@commands.command()
def inspect(
    path: Export,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    password: Password = None,
    fs: Rate = None,
    unit: Unit = None,
) -> None:
    """Say what an export holds. Names are shown as they are, so the output may identify a patient."""
    from egmlab_server.cli import inspection

    with egmlab.read(path, password, fs=fs, unit=unit) as found:
        contents = inspection.describe(found)
    print(json.dumps(contents, indent=1) if as_json else inspection.as_text(contents))


@commands.command()
def anonymize(
    path: Export,
    out: Annotated[Path, typer.Option(dir_okay=False, help="The bundle to write.", show_default=False)],
    key: Annotated[
        Path | None,
        typer.Option(dir_okay=False, help="The hospital's key file, made if missing. [default: in EGMLAB_HOME]"),
    ] = None,
    patient: Patient = None,
    patient_pattern: Pattern = None,
    keep_names: Annotated[bool, typer.Option("--keep-names", help="Keep unusual tag and channel names.")] = False,
    password: Password = None,
    fs: Rate = None,
    unit: Unit = None,
) -> None:
    """Write a bundle with no identifier in it, which uploads like any export."""
    from egmlab import anonymization
    from egmlab_server.home import home

    key = key or home().path / "bundle.key"
    with refusing(ValueError), egmlab.read(path, password, fs=fs, unit=unit) as found:
        receipt = anonymization.write_bundle(
            found,
            out,
            key=anonymization.load_or_create_key(key),
            patient=patient,
            patient_pattern=patient_pattern,
            keep_names=keep_names,
        )
        for warning in (*found.errors, *found.warnings, *(text for each in found for text in each.warnings)):
            warn(warning)
    for fate, kinds in receipt.items():
        print(f"{fate.capitalize()}: {', '.join(kinds) or 'nothing'}")
    print(f"Wrote {out}. Keep the key, {key}, in the hospital: later bundles need it to join the same patients.")


@commands.command()
def simulate(
    out: _Folder,
    patients: Annotated[int, typer.Option(min=1)] = 6,
    sites: Annotated[int, typer.Option(min=1, help="Catheter placements for each patient.")] = 100,
    seed: Annotated[int, typer.Option(min=0)] = 0,
) -> None:
    """Write simulated CARTO exports, a zip for each patient, with the truth beside them."""
    from egmlab.analysis.formatting import counted
    from egmlab.simulation import write_exports

    with refusing(ValueError), progress_bar("Simulating") as show:
        written = write_exports(out, patients=patients, sites=sites, seed=seed, progress=show)
    print(f"Wrote {counted(len(written), 'simulated patient')} in {out}")


@commands.command()
def vavp_figures(out: _Folder, seed: Annotated[int, typer.Option(min=0)] = 0) -> None:
    """Run the three Monte Carlo experiments of Ghrissi et al. (2020), and draw its figures 4 and 5."""
    from egmlab.simulation.sawtooth import draw_figures

    for written in draw_figures(out, seed=seed):
        print(f"Wrote {written}")

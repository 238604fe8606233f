import zipfile

import numpy as np
import pandas as pd
import pytest

import egmlab
from egmlab.procedure import Diagnosis
from egmlab.recording import Layout
from egmlab.simulation import BIPOLES, DISPERSION_TAGS, SURFACE_LEADS, simulate_sites, write_export, write_exports
from egmlab.simulation._patient import make_patient

SITES = 24


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    shares = []
    return write_exports(
        tmp_path_factory.mktemp("sim") / "new", patients=3, sites=SITES, progress=shares.append
    ), shares


@pytest.fixture(scope="module", params=[1, 2, 3])
def export(request, written):
    path = written[0][request.param - 1]
    sites = list(simulate_sites(number=request.param, sites=SITES))
    with egmlab.read(path) as (procedure,):
        yield request.param, procedure, sites, pd.read_csv(path.with_suffix(".truth.csv"))


def test_the_files_and_the_progress(written):
    paths, shares = written
    assert [path.name for path in paths] == ["sim-001.zip", "sim-002.zip", "sim-003.zip"]
    assert len(list(paths[0].parent.iterdir())) == 6
    np.testing.assert_allclose(shares, np.linspace(0, 1, 3 * SITES + 1)[1:])
    with zipfile.ZipFile(paths[0]) as archive:
        assert archive.testzip() is None


def test_a_seed_fixes_every_byte(written, tmp_path):
    first, again = written[0][1], write_export(tmp_path, number=2, sites=SITES)
    assert again.read_bytes() == first.read_bytes()
    assert again.with_suffix(".truth.csv").read_bytes() == first.with_suffix(".truth.csv").read_bytes()
    one, other = (next(simulate_sites(number=2, sites=1, seed=seed)) for seed in (0, 1))
    assert one.cycle_ms != other.cycle_ms


def test_the_signals_and_positions_read_back(export):
    _, procedure, sites, _ = export
    for recording, site in zip(procedure.recordings, sites, strict=True):
        unipoles = [f"20A_{n}" for n in range(1, 21)]
        names = [*BIPOLES, *unipoles, *(f"CS{n}-CS{n + 1}" for n in range(1, 10, 2)), *SURFACE_LEADS]
        rows = [recording.channels.index(name) for name in names]
        expected = np.vstack([site.bipoles, site.unipoles, site.coronary_sinus, site.surface])
        np.testing.assert_array_equal(recording.signals[rows], expected)
        np.testing.assert_allclose(recording.positions[rows[10:30]], site.electrodes_mm, atol=1e-9)
        assert recording.start_ms == site.start_ms
        slots = [(recording.channel_info[row].layout, recording.channel_info[row].slot) for row in rows[:10]]
        assert slots == [(Layout.PENTARAY, slot) for slot in range(10)]
    assert procedure.warnings == []


def test_the_patient_and_the_anatomy_read_back(export):
    number, procedure, _, _ = export
    patient = make_patient(number, 0)
    assert (procedure.name, procedure.simulated) == (f"sim-00{number}", True)
    assert (procedure.age_years, procedure.sex) == (patient.age_years, patient.sex)
    assert procedure.diagnosis is (Diagnosis.ATRIAL_TACHYCARDIA if number == 3 else Diagnosis.ATRIAL_FIBRILLATION)
    np.testing.assert_allclose(procedure.maps[0].mesh.vertices, patient.atrium.vertices, atol=6e-4)
    np.testing.assert_array_equal(procedure.maps[0].mesh.triangles, patient.atrium.triangles)
    lesions = procedure.lesions
    assert len(lesions) == len(procedure.rf_applications) > 2
    assert patient.atrium.tree.query(lesions[["x", "y", "z"]])[0].max() < 0.01
    assert lesions.start_ms.min() > procedure.recordings[-1].start_ms


def test_the_truth_names_each_point_and_its_voltage_is_that_of_the_signal(export):
    _, procedure, sites, truth = export
    points = procedure.maps[0].points.set_index("point_id")
    assert sorted(points.index) == truth.point_id.tolist()
    assert truth["class"].tolist() == [name for site in sites for name in site.classes]
    assert (truth.dispersed == (truth.span >= 0.7)).all()
    for row in truth.itertuples():
        point, site = points.loc[row.point_id], sites[row.window]
        assert (point.recording, point.channel) == (row.window, row.channel)
        assert (row.start_ms, row.dispersed) == (site.start_ms, site.dispersed)
        window = slice(int(2000 + point.woi_from_ms), int(2001 + point.woi_to_ms))
        assert point.bipolar_mv == pytest.approx(np.ptp(site.bipoles[BIPOLES.index(row.channel), window]))


def test_tags_alone_give_the_true_dispersion(export):
    number, procedure, sites, truth = export
    points = procedure.maps[0].points
    tagged = points[points.tags.map(len) > 0]
    assert tagged.point_id.tolist() == truth.point_id[truth.twin_id.notna()].tolist() != []
    spelling = DISPERSION_TAGS[number - 1].strip()
    found = {point.recording for point in tagged.itertuples() if spelling in map(str.strip, point.tags)}
    assert found == {site.index for site in sites if site.dispersed}
    assert found or number == 3


def test_an_interrupted_export_leaves_no_file(tmp_path):
    def stop(share):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        write_exports(tmp_path, patients=1, sites=3, progress=stop)
    assert list(tmp_path.iterdir()) == []

"""Small datasets whose classes can be told apart by every recipe."""

import numpy as np

from egmlab.learning import Dataset, DatasetWriter, Window

CYCLE = 200


def bursts(rng, times, size=1.0, samples=2500):
    t = np.arange(samples)[:, None] - np.asarray(times)
    return size * (np.exp(-((t / 5.0) ** 2)) * np.cos(t * 0.6)).sum(axis=1) + rng.normal(0, 0.005, samples)


def site(rng, dispersed, bipoles=10):
    """Bipoles that fire together, or in turn round the whole cycle."""
    beats = np.arange(-CYCLE, 2700, CYCLE) + 30
    step = CYCLE / bipoles if dispersed else 1
    return Window([bursts(rng, beats + row * step, rng.uniform(0.8, 1.2)) for row in range(bipoles)], 1000)


def electrogram(rng, abnormal):
    """Clean activations, or ones with small deflections all the way between them."""
    signal = bursts(rng, np.arange(100, 2500, 300))
    if abnormal:
        signal += bursts(rng, np.arange(10, 2500, 20), 0.125) * (np.abs(signal) < 0.05)
    return Window(signal, 1000)


def write(path, kind, rows, **options):
    """`rows` are (window, patient, label)."""
    with DatasetWriter(path, kind, **options) as writer:
        for number, (window, patient, label) in enumerate(rows):
            writer.add(window, id=f"s{number}", patient=patient, label=label, simulated=True)
    return Dataset(path)


def learnable(path, kind, patients=5, each=5):
    rng = np.random.default_rng(0)
    make, classes = (site, ("other", "dispersed")) if kind == "site" else (electrogram, ("normal", "abnormal"))
    rows = [(make(rng, n % 2), f"p{patient}", classes[n % 2]) for patient in range(patients) for n in range(each)]
    return write(path, kind, rows, classes=classes)


def of_markers(path, values, patients, labels, **options):
    """Electrograms that bring their markers, so that boosted trees learn from `values` (rows x up to 14) at once."""
    from egmlab.markers import MARKERS

    padded = np.pad(np.asarray(values, float), [(0, 0), (0, len(MARKERS) - np.shape(values)[1])])
    windows = [Window(np.zeros(200), 200, features=dict(zip(MARKERS, row, strict=True))) for row in padded]
    return write(path, "electrogram", zip(windows, map(str, patients), map(str, labels), strict=True), **options)

"""Compiles the common kernels once. In a new checkout, every test process and worker would do so at the same time."""

from egmlab import beats, dispersion, markers
from egmlab.simulation import FS, simulate_sites
from tests.builders.ecg import ecg

if __name__ == "__main__":
    for site in simulate_sites(number=1, sites=12):  # enough for one to reach the timer
        markers.compute(site.bipoles, FS, surface=site.surface[:3])
        dispersion.assess(site.bipoles, FS, surface=site.surface[:3])
    beats.classify(ecg("N" * 30)[0], 360)

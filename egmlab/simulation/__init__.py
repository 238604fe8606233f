"""Simulated mapping procedures, in which the truth is known.

In memory, with no files:

    for site in simulate_sites(number=1, sites=100, seed=0):    # one patient
        site.bipoles      # 10 x 2500 in mV at FS, a PentaRay's bipoles in catheter order
        site.surface      # 12 x 2500, in the order of SURFACE_LEADS
        site.dispersed, site.span, site.classes, site.cycle_ms, site.activations_ms    # the truth

As CARTO 3 exports, `sim-001.zip` with `sim-001.truth.csv` beside it:

    write_exports(folder, patients=6, sites=100, seed=0)

The seed, the patient's number and the count of sites fix the result, and both ways give the same samples. Windows
overlap and neighbouring sites are alike, so split by patient. In the exports a site is dispersed exactly when one of
its points has a tag in DISPERSION_TAGS. `egmlab.simulation.sawtooth` is the far simpler model of Ghrissi et al. (2020).
"""

from egmlab.simulation._activation import Rhythm
from egmlab.simulation._carto_points import DISPERSION_TAGS
from egmlab.simulation._ecg import SURFACE_LEADS
from egmlab.simulation._export import write_export, write_exports
from egmlab.simulation._patient import BIPOLES, FS, Site, simulate_sites

__all__ = [
    "BIPOLES",
    "DISPERSION_TAGS",
    "FS",
    "SURFACE_LEADS",
    "Rhythm",
    "Site",
    "simulate_sites",
    "write_export",
    "write_exports",
]

"""Signals and maps in other programs' formats. They write the names that they are given, and no date."""

from egmlab.writers._openep import write_openep
from egmlab.writers._vtk import write_vtk
from egmlab.writers._wfdb import write_wfdb

__all__ = ["write_openep", "write_vtk", "write_wfdb"]

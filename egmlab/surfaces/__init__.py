"""Values spread along a chamber's wall, and their areas. docs/maps.md gives the method."""

from egmlab.surfaces._surface import Footprints, Surface

__all__ = ["Footprints", "Surface"]

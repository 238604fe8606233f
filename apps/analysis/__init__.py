"""Markers, classes and dispersion of segments, and the routes and pages that show them."""

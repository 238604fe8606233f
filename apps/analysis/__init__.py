"""Markers and classes of electrograms, and measures of sites."""

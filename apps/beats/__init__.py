"""Heartbeats of surface leads, and their classes."""

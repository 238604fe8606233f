"""Patients, known by a random pseudonym."""

"""Hospitals, their members, and the two walls between them."""

"""Datasets, training runs, models and their predictions."""

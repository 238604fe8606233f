"""Datasets, training runs, comparisons, the registry of models, their predictions, and scheduled retraining."""

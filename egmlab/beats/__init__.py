"""Heartbeats in surface leads: R peaks, AAMI classes and their summary. See docs/beats.md.

peaks = detect(signals, fs)
beats = classify(signals, fs)
summarize(beats, fs, n_samples)
"""

from egmlab.beats._annotations import to_wfdb
from egmlab.beats._classes import AAMI, CLASSES
from egmlab.beats._classifier import MIN_SECONDS, classify, detect, model_card
from egmlab.beats._leads import MIN_RATE_HZ, Leads
from egmlab.beats._summary import summarize, typical_beats

__all__ = [
    "AAMI",
    "CLASSES",
    "MIN_RATE_HZ",
    "MIN_SECONDS",
    "Leads",
    "classify",
    "detect",
    "model_card",
    "summarize",
    "to_wfdb",
    "typical_beats",
]

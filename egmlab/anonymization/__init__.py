"""What may cross from an export into storage, and the bundle that holds nothing else."""

from egmlab.anonymization._bundle import write_bundle
from egmlab.anonymization._identity import PatientPattern, identifier_of, link, load_or_create_key, normal_identifier
from egmlab.anonymization._receipt import capped_age, receipt
from egmlab.anonymization._tags import fold, is_usual_tag

__all__ = [
    "PatientPattern",
    "capped_age",
    "fold",
    "identifier_of",
    "is_usual_tag",
    "link",
    "load_or_create_key",
    "normal_identifier",
    "receipt",
    "write_bundle",
]

"""From an export in quarantine to anonymized procedures."""

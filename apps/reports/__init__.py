"""What users come for: the results of a patient, the report of a cohort, and the first page."""

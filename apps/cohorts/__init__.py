"""Groups of patients, and their clustering."""

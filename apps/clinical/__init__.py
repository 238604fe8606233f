"""Clinical tables, joined to patients by the hospital's identifier."""

"""A patient's results and a cohort's report."""

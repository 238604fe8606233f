from django.dispatch import Signal

# Sent inside the erasure's transaction, with `patient`, while all of their rows are still there and no job can read or
# write. Each app removes its copies of the patient's data, and gives its files to `apps.files.services.discard`. Rows
# that point at the patient, a procedure or a segment are deleted afterwards, by their foreign keys.
patient_erasing = Signal()

# Sent in the same transaction, once those rows have gone.
patient_erased = Signal()

from django.dispatch import Signal

# Sent inside the merge's transaction, with `kept`, a Patient, and `gone_id`. The procedures have moved by then, and the
# other patient is deleted right afterwards, with whatever still points at them.
patients_merged = Signal()

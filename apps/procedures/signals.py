from django.dispatch import Signal

# Sent inside the transaction that stores a procedure or cuts it again, with `procedure`, once its segments, points
# and tags are there. Later apps add what follows from them.
procedure_cut = Signal()

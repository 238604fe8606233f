from django.dispatch import Signal

# Sent inside the organization's scope, with `changed`, the set of fields. Later apps bring their data into line.
settings_changed = Signal()

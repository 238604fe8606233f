from apps.uploads import ingestion, quarantine
from apps.uploads.tus import transfers

HANDLERS = {"ingest": ingestion.ingest}
CHORES = [transfers.delete_expired, quarantine.delete_expired]

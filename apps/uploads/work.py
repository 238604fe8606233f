from apps.uploads import ingestion, quarantine

HANDLERS = {"ingest": ingestion.ingest}
CHORES = [quarantine.delete_expired]

"""The Celery app. Its tasks are thin: the work is in the apps' services."""

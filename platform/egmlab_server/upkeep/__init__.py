"""Backup, restore, upgrade and health check. Import these modules once Django is set up."""

"""From an uploaded export to stored procedures."""

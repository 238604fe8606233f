"""Managing organizations, members and API tokens."""

"""The atrium in three dimensions."""

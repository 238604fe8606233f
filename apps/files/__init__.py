"""The list of stored files, with their sizes and checksums."""

"""What was recorded: procedures, channels, recordings, segments, maps and lesions."""

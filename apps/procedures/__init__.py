"""What an export holds, once anonymized: recordings, channels, segments, maps and lesions."""

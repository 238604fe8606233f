"""Results, signals and maps as files for other programs."""

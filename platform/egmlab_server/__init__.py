"""Settings, URLs, the `egmlab` command and the embedded services."""

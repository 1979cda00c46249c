"""From TOML to a validated suite to a list of planned runs."""

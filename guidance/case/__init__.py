"""Case files: one TOML file describes a spacecraft and what it is to do."""

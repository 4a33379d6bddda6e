"""A project's `allocheck.toml`: finding, reading and adding to it."""

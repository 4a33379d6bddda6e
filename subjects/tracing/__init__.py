"""Watching the user's code run: the lines that it reaches, its constants and its files."""

"""Accepted faults: describing one, and telling it from any other."""

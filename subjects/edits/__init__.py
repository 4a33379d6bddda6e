"""Copies of a subject with one small edit each, to learn where a fault stands."""

"""Generating, reducing, certifying and storing counterexamples."""

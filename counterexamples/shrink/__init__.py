"""Reducing a counterexample until it can be checked on paper."""

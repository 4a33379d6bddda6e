"""Hypothesis strategies for the parts of a table. The first option of each is the simplest.

Every choice is an integer from −99 to 99. Hypothesis mixes the larger literals of the user's own
files into wider draws, so that an unrelated edit would change a seeded audit.
"""

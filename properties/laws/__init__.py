"""The laws. Each takes one case, and returns both sides of the relation that it requires."""

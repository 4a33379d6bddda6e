"""Applying a law to one case: tolerance, ties, scope, and defect or limit of the method."""

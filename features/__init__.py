"""The catalogue of features: the ways in which a case can be special. Start at `catalogue.py`."""

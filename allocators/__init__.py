"""Risk measures, reference methods and estimators."""

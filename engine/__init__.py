"""One audit: the search, confirmation, verdicts, findings and the result."""

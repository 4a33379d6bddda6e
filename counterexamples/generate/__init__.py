"""Making the portfolios and cases that the search tries."""

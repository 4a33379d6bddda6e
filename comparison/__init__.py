"""Methods side by side on one portfolio, and a reported allocation against them."""

"""Auditing a tool that can only be run by hand: portfolios go out, and typed answers come back."""

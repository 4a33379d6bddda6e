"""Naming the cause of a finding."""

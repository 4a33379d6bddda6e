"""Lars Holden's "Some properties of Euler capital allocation": printed against computed."""

from allocheck.studies.paper.compared_numbers import Example, Number, Paper
from allocheck.studies.paper.reproduce import reproduce_paper

__all__ = ["Example", "Number", "Paper", "reproduce_paper"]

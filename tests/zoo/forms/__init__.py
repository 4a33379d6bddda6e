"""Allocators for the other forms of input."""

from zoo.forms import correlation, covariance, credit, exposures, returns

MODULES = (returns, covariance, correlation, exposures, credit)
FAULTY = [member for module in MODULES for member in module.fault.members]
SOUND = [member for module in MODULES for member in module.sound.members]

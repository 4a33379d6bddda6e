"""Allocators with known labels, against which the audit is measured.

Audit one with `allocheck.audit(member.function, **member.options)`, after `member.reset()`.
"""

from zoo import conventions, sound
from zoo.faults import (
    adding_up,
    boundary,
    cleaning,
    degenerate,
    fixed_amounts,
    labels,
    level,
    mutation,
    number_types,
    signs,
    size,
    state,
    tail_count,
    ties,
    weights,
)
from zoo.member import Member, faulty_lines

_KINDS = (
    adding_up,
    tail_count,
    boundary,
    ties,
    level,
    weights,
    signs,
    mutation,
    fixed_amounts,
    degenerate,
    labels,
    size,
    number_types,
    state,
    cleaning,
)

FAULTY = [member for module in _KINDS for member in module.fault.members]
SOUND = sound.sound.members
UNDER_CONVENTIONS = conventions.sound.members
"""Sound too, but beyond the oracle."""

__all__ = ["FAULTY", "SOUND", "UNDER_CONVENTIONS", "Member", "faulty_lines"]

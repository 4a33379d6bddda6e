from zoo.narrow import narrow_faults

import allocheck
from allocheck.subjects.loading import load_function


def test_a_code_for_missing_is_not_taken_for_a_threshold(tmp_path):
    """A table scaled to the code's size has the code as its worst amount."""
    (fault,) = [each for each in narrow_faults(1) if each.name == "code-for-missing"]
    subject = load_function(fault.write(tmp_path))
    result = allocheck.audit(subject, seed=1, store=None, fail_fast=True, **fault.options)
    assert fault.is_its_trigger(result.findings[0].trigger)

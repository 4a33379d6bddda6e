import pytest

from allocheck import Portfolio
from allocheck.allocators.registry import reference
from allocheck.properties.judging.conditioning import nearly_undefined


@pytest.mark.parametrize("method", ["var-es", "proportional", "incremental-scaled"])
def test_shares_that_cancel_to_ten_digits_cannot_be_scaled_to_six(method):
    """An error of 1e-16 in a share is 1e-6 of the shares' sum."""
    hedged = Portfolio([[-1e14 - 1e4, 1e14]])
    assert nearly_undefined(hedged, 0.9, reference(method), 1e-6)
    assert not nearly_undefined(Portfolio([[-1e8 - 1e4, 1e8]]), 0.9, reference(method), 1e-6)
    assert not nearly_undefined(hedged, 0.9, reference("euler-es"), 1e-6)

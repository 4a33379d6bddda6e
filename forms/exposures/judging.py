"""What cannot be judged under a formula of the user's own."""

from allocheck.allocators.model import Reference
from allocheck.forms.exposures import Exposures
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.judging.form_rules import Rules


class ExposuresRules(Rules):
    form: Exposures
    also_listed = ("weight-scaling", "node-additivity")

    def has_small_divisor(
        self, portfolio: Portfolio, alpha: float, like: Reference | None, tolerance: float
    ) -> bool:
        """A formula has its own scale, so capital far above the exposures is no sign of one."""
        return False

"""What cannot be judged from moments."""

from allocheck.forms.covariance import Covariance
from allocheck.forms.weighted.judging import WeightedRules
from allocheck.properties import case_kinds
from allocheck.properties.model import Property


class CovarianceRules(WeightedRules):
    form: Covariance
    by_variance = True

    def why_not(self, entry: Property) -> str | None:
        if entry.case_kind == case_kinds.CASH and not self.form.has_means:
            return "the subject takes no means, so it cannot be given cash"
        return super().why_not(entry)

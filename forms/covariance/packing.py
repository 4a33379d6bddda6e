"""A sheet of weights and covariances for each portfolio."""

from allocheck.counterexamples.counterexample import Setup
from allocheck.forms.covariance import Covariance
from allocheck.packs.layout import Packing


class CovariancePacking(Packing):
    form: Covariance
    is_offered = True

    def columns_in_words(self, setup: Setup) -> str:
        if not self.form.has_means:
            return "It has the weight, and then the covariances with all assets. All means are 0."
        return (
            "It has the weight, the mean return, and then the covariances with all assets. "
            + self.sign_in_words(setup)
        )

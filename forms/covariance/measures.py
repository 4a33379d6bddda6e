"""The measures that follow from moments."""

from allocheck.allocators.form_measures import Measures
from allocheck.allocators.measures import SQUARE_ROOT, VARIANCE
from allocheck.allocators.model import Measure
from allocheck.allocators.parametric import CORNISH_FISHER
from allocheck.forms.covariance import CO_MOMENTS, Covariance


class CovarianceMeasures(Measures):
    form: Covariance
    usual = "std"
    methods = ("euler-std", *Measures.methods, "covariance")

    def why_not(self, measure: Measure) -> str | None:
        if measure.by_rows and "-sample" in measure.name:
            return "a matrix has no number of rows, so leave out -sample"
        if measure.family == CORNISH_FISHER:
            has_both = set(CO_MOMENTS) <= set(self.form.takes)
            return None if has_both else "the subject must also take `coskewness` and `cokurtosis`"
        if measure.family == "std" and not measure.by_rows and measure.name != SQUARE_ROOT.name:
            return None
        if measure.name.partition("@")[0] == VARIANCE:
            return None
        return "give one from moments, such as std (normal VaR), volatility or normal-es"

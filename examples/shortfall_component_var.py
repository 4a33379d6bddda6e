"""Component VaR and ES of the package shortfall, from weights and a covariance matrix.

Needs `pip install shortfall`.

allocheck audit examples/shortfall_component_var.py:normal_var --like euler-std
allocheck audit examples/shortfall_component_var.py:normal_es --like "euler-std normal-es"
"""

from shortfall import risk_contributions


def normal_var(weights, covariance, means, alpha, **options):
    return risk_contributions(
        weights.tolist(), covariance.tolist(), means=means.tolist(), confidence=alpha, **options
    ).component


def normal_es(weights, covariance, means, alpha):
    return normal_var(weights, covariance, means, alpha, of_expected_shortfall=True)

"""The verdict that each method must get, from a separate brute-force search. x: it is broken."""

METHODS = (
    "euler-var",
    "euler-es",
    "euler-std",
    "var-es",
    "covariance var",
    "proportional es",
    "incremental es",
    "shapley es",
    "shapley var",
)
ROWS = {
    "full-allocation": "......x..",
    "linearity": ".....xxxx",
    "rorac-compatibility": "...xxxxxx",
    "monotonicity": "xxxxxxxxx",
    "subadditivity-bound": "x..xxx..x",
    "independent-monotonicity": "xxxxxx...",
    "pointwise-monotonicity": "..xxxx...",
    "no-undercut": "x..xxx.xx",
    "marginal-bound": "x..xxx.xx",
    "worst-loss-bound": "..xxxx...",
    "riskless": "...xxx...",
    "no-gaming": "xxxxxx...",
}

# Each dot here has its argument in docs/properties.md. -: it has no meaning for that method.
EULER_METHODS = (
    "euler normal-es",
    "euler cornish-fisher-var",
    "euler semi-deviation",
    "euler mad",
    "euler evar",
    "euler expectile",
    "euler rvar",
    "euler square-root",
)
EULER_ROWS = {
    "full-allocation": "........",
    "linearity": ".......-",
    "rorac-compatibility": "........",
    "monotonicity": "xxxxxxxx",
    "subadditivity-bound": ".x....x.",
    "independent-monotonicity": "xxxxxxx-",
    "pointwise-monotonicity": "xxxx...-",
    "no-undercut": ".x....x.",
    "marginal-bound": ".x....x.",
    "worst-loss-bound": "xxxx...-",
    "riskless": "..xx....",
    "no-gaming": "xxxxxxx-",
}
ALL_METHODS = (*METHODS, *EULER_METHODS)
_VERDICTS = {"x": "violated", ".": "holds", "-": "not-applicable"}


def verdicts_of(method):
    column = ALL_METHODS.index(method)
    return {name: _VERDICTS[(row + EULER_ROWS[name])[column]] for name, row in ROWS.items()}


def options_of(method):
    """The standard formula is searched under the matrix that insurers must use."""
    return {"correlation": "solvency2-bscr"} if method == "euler square-root" else {}


CREDIT_LAWS = (
    *("worst-loss-bound", "expected-loss-bound", "exposure-monotonicity", "pd-monotonicity"),
    *("monotonicity", "subadditivity-bound", "portfolio-invariance"),
)
# For each method and model, an x where it breaks that law. The others are theorems.
CREDIT_LIMITS = {
    ("euler-var", "gauss"): ".xxxxxx",
    ("euler-es", "gauss"): "......x",
    ("euler-var", "asrf"): ".x.....",
    ("euler-var var-less-mean", "asrf"): ".xxxx..",
}
CREDIT_OPTIONS = {"alpha": [0.9, 0.95, 0.99, 0.999], "max_units": 4}

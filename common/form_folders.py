"""The registry of the forms of input. It is here so that `--help` need not load them."""

# A subject whose arguments fit several forms is given the first of them.
FORM_FOLDERS = (
    "table",
    "returns",
    "covariance",
    "correlation",
    "exposures",
    "credit",
)

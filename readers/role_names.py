"""The whole names by which a column of weights, capitals, means or volatilities is known."""

import re
from collections.abc import Callable

from allocheck.readers.common_names import whole_name, words
from allocheck.readers.spelling import CURRENCIES

SINGULAR = {
    "weights": "weight",
    "capitals": "capital",
    "means": "mean",
    "volatilities": "volatility",
    "reported": "capital",
}

# A known name is a noun of its role, with no other words than those that may stand around it.
_NOUNS = {
    "weights": r"w|wts?|weight(?:ing)?s?|gewicht\w*|poids|positions?|holdings?|exposures?"
    r"|market value",
    "capitals": r"capitals?|kapital|b?scr|stand ?alone|charges?|undiversified",
    "means": r"means?|mu|μ|expected|drift|returns?|e r",
    "volatilities": r"vols?|volatilit\w+|sigma|σ|sd|std|st ?dev|deviation",
    "reported": r"capital|kapital|allocat\w+|contributions?|charges?",
}
_HORIZON = r"annual|annuali[sz]ed|yearly|monthly|weekly|daily|p ?a|per|annum|years?|y|days?|d|asset"
_MEASURE = r"risk|economic|solvency|regulatory|required|requirement|amount|value|[tc]?var|es|scr"
_AROUND = {
    "weights": r"portfolio|asset|fund|current|actual|target|optimal|strategic|model|net|size|value"
    r"|amount|allocation|nav|total|long|short|signed|policy|proposed|final|tactical|saa|taa",
    "capitals": rf"{_MEASURE}|module|gross|net|before|pre|diversification|lac|own|need",
    "means": rf"{_HORIZON}|exp|average|avg|arithmetic|forecast|projected|assumed|estimated|excess"
    r"|long|term|rate|value|p ?n?l|profit|loss|historical|sample|total|log|hat"
    r"|equilibrium|implied|cma",
    "volatilities": rf"{_HORIZON}|standard|dev|returns?|expected|forecast|implied|historical"
    r"|reali[sz]ed|risk|ewma",
    "reported": rf"{_MEASURE}|euler|shapley|diversified|reported|component|to",
}
_UNIT_OR_DATE = (
    rf"in|of|the|as|at|pct|percent|bps?|k|m|mn|mio|bn|(?:thousand|million)s?|{CURRENCIES.lower()}"
    r"|\d+|q|fy|ye"
)


def _made_of(noun: str, around: str) -> Callable[[str], bool]:
    return whole_name(rf"(?=.*\b(?:{noun})\b)(?>(?:{noun}|{around}|{_UNIT_OR_DATE})(?: |$))+")


_KNOWN = {role: _made_of(noun, _AROUND[role]) for role, noun in _NOUNS.items()}
names_any_amount = _made_of(
    r"amount|value|allocation|portfolio|share|notional|mv", _AROUND["weights"]
)
_names_a_past_return = whole_name(
    r"(?!.*(?:exp|mean|forecast))(?=.*\breturns?\b).*(?:\d|\b(?:[ymqi]td|last|past|trailing|prior"
    r"|previous|reali[sz]ed|historical|total|cumulative|actual|since)\b).*"
)
_OF_ANOTHER = re.compile(
    r"\b(?:benchmark|index|active|downside|trad\w+|marginal|previous|prior|min|max|risk weight)\b"
)
_A_PERCENTAGE = re.compile(r"\b\d{1,3}(?:[.,]\d+)?\s*%")
_DOUBTS = {
    "means": re.compile(r"\b(?:means?|mu|μ|expected|exp|drift|forecast|returns?)\b"),
    "volatilities": re.compile(rf"\b(?:{_NOUNS['volatilities']}|variances?|risk)\b"),
}
names_something_else = whole_name(
    r"(?:.* )?(?:ratio|beta|price|period|duration|maturity|rating|yield|premium|limit|shortfall"
    rf"|(?:of|on) (?:total )?(?:capital|b?scr))(?: (?:{_UNIT_OR_DATE}|years|days))*|sharpe"
)
names_a_side = whole_name(r"side|direction|sign|long (?:or )?short|l ?s|buy (?:or )?sell|b s")
in_basis_points = whole_name(r".* bps?")


def in_percent(heading: str) -> bool:
    """As in "Weight (%)", and not as in "Equity -40%"."""
    sign = "%" in _A_PERCENTAGE.sub("", heading)
    return sign or not {"pct", "percent"}.isdisjoint(words(heading).split())


def is_known_as(role: str, heading: str) -> bool:
    if role in ("capitals", "reported") and in_percent(heading):
        return False  # That is a share of the capital.
    return _KNOWN[role](heading) and not (role == "means" and _names_a_past_return(heading))


def mentions(role: str, heading: str) -> bool:
    """By a part of the name. That gives a column no role, but it can raise a doubt."""
    return bool(re.search(rf"\b(?:{_NOUNS[role]})\b", words(heading)))


def mentions_a_role(heading: str) -> bool:
    return any(mentions(role, heading) for role in _NOUNS if role != "reported")


def cannot_be(role: str, heading: str) -> bool:
    """Whether the name says that the column holds something else."""
    others = (each for each in _NOUNS if each not in (role, "reported"))
    if names_something_else(heading) or any(is_known_as(each, heading) for each in others):
        return True
    return mentions_a_role(heading) and not mentions(role, heading)


def may_be(role: str, heading: str) -> bool:
    """Whether the name speaks for a column that is the only one left."""
    name = words(heading.partition("(")[0])
    # "Weight in fund A" and "Fund A weight" are weights. "Weight change" is none.
    is_head = re.search(rf"\b(?:{_NOUNS[role]})(?: (?:by|in|of|per|under|for|at|\d+)\b.*)?$", name)
    is_amount = role in ("weights", "capitals") and names_any_amount(heading)
    return bool(is_head or is_amount) and not _OF_ANOTHER.search(words(heading))


def raises_doubt(role: str, heading: str) -> bool:
    is_other = names_something_else(heading) or (role == "means" and _names_a_past_return(heading))
    return bool(_DOUBTS[role].search(words(heading))) and not is_other

"""Names that people give to columns and rows that are not units."""

import re
from collections.abc import Collection

_ID = re.compile(
    r"(?:id|key|index|idx|row|obs|observation|n|no|nr|num|number|seq|rank|seed|unnamed \d+"
    r"|level \d|jahr|année|annee|año|anno|szenario|scénario|escenario|datum|fecha|as of|asof"
    r"|(?:(?:sim|simulation|simulated|accident|underwriting|loss|calendar|return) )?"
    r"(?:scenario|scen|sim|simulation|trial|path|iteration|iter|run|sample|draw|event|period"
    r"|year|yr|quarter|month|week|day|time|timestamp)s?(?: ?(?:id|no|nr|num|number|index))?"
    r"|.* (?:id|key|code|no|nr|number)|(?:.* )?date(?: .*)?)"
)
_WEIGHT = re.compile(
    r"(?:.* )?(?:weights?|prob|probs|probability|probabilities|likelihood|frequency|freq)(?: .*)?"
    r"|p|w|wt|wgt|count|(?:annual |event )?rate|gewicht|wahrscheinlichkeit|poids|probabilité|peso"
)
_TOTAL = re.compile(
    r"(?:.* )?(?:(?:sub|grand)?totals?|zwischensumme|gesamt\w*|totaal|totale|totalt)(?: .*)?"
    r"|(?:.* )?(?:sum|summe|somme|suma)|all|all (?:units|lines|desks|classes)|overall|aggregate"
    r"|combined|portfolio(?: (?:pnl|p l|pl|loss))?|合计|合計|итого"
)
_STATISTIC = re.compile(
    r"mean|average|avg|median|min|max|minimum|maximum|count|std|stdev|std dev|sd|variance"
    r"|standard deviation|mittelwert|moyenne|expected (?:loss|value|shortfall)"
    r"|(?:\d+ )*(?:var|tvar|cvar|es)(?: \d+)*"
)
_HINT = re.compile(r"tot|sum|somme|gesamt|all|aggregate|combined|portfolio|合|итого", re.IGNORECASE)


def _words(name: str) -> str:
    """'EventID', 'event_id' and 'Event Id' all give 'event id'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def _matches(pattern: re.Pattern[str], name: str) -> bool:
    return any(pattern.fullmatch(_words(each)) for each in (name, name.casefold()))


def are_letters(names: Collection[str]) -> bool:
    """In a run of names A, B, C, ... the N is no id, and the P no probability."""
    return all(letter in names for letter in "ABCDEFGHIJKLM")


def names_an_id(name: str) -> bool:
    return name in ("#", "№") or _matches(_ID, name)


def names_a_weight(name: str) -> bool:
    return _matches(_WEIGHT, name)


def names_a_total(name: str) -> bool:
    # The quick test comes first, since this is asked of every label of a large file.
    return bool(_HINT.search(name)) and _matches(_TOTAL, name)


def names_a_statistic(name: str) -> bool:
    return _matches(_STATISTIC, name)

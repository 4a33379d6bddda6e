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
_LIKE_A_STATISTIC = re.compile(
    r"p \d+(?: \d+)?|1 in \d+|b?scr|std\w* dev\w*|skew\w*|kurtosis|.*(?:percentile|quantile).*"
    r"|(?:max|maximum|min|minimum|mean|average) (?:loss|value|pnl)"
)
_NUMBERED = r"(?: ?(?:id|no|nr|num|number|index|idx|name|code|key))?"
_SAMPLE = re.compile(
    r"(?:.* )?(?:sample|sidx|scenario|scen|sim|simulation|trial|path|iteration|iter|draw|run|seed"
    rf"|realization|realisation|replicate|szenario|scénario|escenario)s?{_NUMBERED}"
)
_YEAR = re.compile(rf"(?:.* )?(?:year|yr|period|jahr|année|año|anno){_NUMBERED}")
_SEASON = re.compile(rf"(?:.* )?(?:quarter|month|week|day|hour|minute){_NUMBERED}")
_TIME = re.compile(r"(?:.* )?(?:date|datum|fecha|time|timestamp|stress|obs|observation)(?: .*)?")
_PART = re.compile(
    r"(?:.* )?(?:event|occurrence|claim|trade|deal|position|instrument|security|isin|asset|policy"
    r"|contract|treaty|loan|account|counterparty|location|peril|region|country|coverage|unit|desk"
    rf"|book|line|lob|segment|entity|product|fund|line of business)s?{_NUMBERED}"
)
_EVENT = re.compile(rf"(?:event|occurrence){_NUMBERED}")
_CODE = re.compile(
    r"(?:.* )?(?:type|kind|class|category|flag|status|version|zone|level|rating|grade|tier|year"
    r"|quarter|month|week|day|hour|minute)"
)
_PROBABILITY = re.compile(r"(?:.* )?(?:weights?|prob|probs|probability|probabilities|likelihood)")
_RELATIVE_WEIGHT = re.compile(r"(?:.* )?(?:weights?|w|wt|wgt|gewicht|poids|peso)(?: .*)?")
_RATE = re.compile(r"(?:.* )?(?:rate|lambda)")
_HINTS = ("tot", "sum", "somme", "gesamt", "all", "aggregate", "combined", "portfol", "合", "итого")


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


def names_a_probability(name: str) -> bool:
    """Narrower than a weight: a unit may well be named Rate."""
    return _matches(_PROBABILITY, name)


def names_a_relative_weight(name: str) -> bool:
    return _matches(_RELATIVE_WEIGHT, name)


def names_a_rate(name: str) -> bool:
    return _matches(_RATE, name)


def names_a_sample(name: str) -> bool:
    return _matches(_SAMPLE, name)


def names_a_year(name: str) -> bool:
    return _matches(_YEAR, name)


def names_a_season(name: str) -> bool:
    """A part of a year."""
    return _matches(_SEASON, name)


def names_a_scenario(name: str) -> bool:
    return any(_matches(pattern, name) for pattern in (_SAMPLE, _YEAR, _SEASON, _TIME))


def names_a_part(name: str) -> bool:
    """Something whose amounts add up within a scenario."""
    return _matches(_PART, name)


def names_an_event(name: str) -> bool:
    return _matches(_EVENT, name)


def names_a_code(name: str) -> bool:
    return _matches(_CODE, name)


def may_name_a_total(text: str) -> bool:
    """A quick test, which can be made on all labels of a large file at once."""
    lower = text.lower()
    return any(hint in lower for hint in _HINTS)


def names_a_total(name: str) -> bool:
    return may_name_a_total(name) and _matches(_TOTAL, name)


def may_name_a_statistic(name: str) -> bool:
    """Too doubtful to leave a row out: a scenario may have such a name."""
    return names_a_statistic(name) or _matches(_LIKE_A_STATISTIC, name)


def names_a_statistic(name: str) -> bool:
    return _matches(_STATISTIC, name)

"""Names that people give to columns and rows that are not units."""

import re
from collections.abc import Callable, Collection
from itertools import islice

from allocheck.readers.spelling import CURRENCIES


def words(name: str) -> str:
    """'EventID', 'event_id' and 'Event Id' all give 'event id'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold())) or name


def whole_name(pattern: str) -> Callable[[str], bool]:
    """A test of whether the words of a name fit the pattern."""
    return lambda name: any(re.fullmatch(pattern, words(each)) for each in (name, name.casefold()))


_NUMBERED = r"(?: ?(?:id|no|nr|num|number|index|idx|name|code|key))?"
_SAMPLE = (
    r"(?:.* )?(?:sample|sidx|scenario|scen|sim|simulation|trial|path|iteration|iter|draw|run|seed"
    rf"|realization|realisation|replicate|szenario|scénario|escenario)s?{_NUMBERED}"
)
_YEAR = rf"(?:.* )?(?:year|yr|period|jahr|année|año|anno){_NUMBERED}"
_SEASON = rf"(?:.* )?(?:quarter|month|week|day|hour|minute){_NUMBERED}"
_TIME = r"(?:.* )?(?:date|datum|fecha|time|timestamp|stress|obs|observation)(?: .*)?"
names_a_sample = whole_name(_SAMPLE)
names_a_year = whole_name(_YEAR)
names_a_season = whole_name(_SEASON)
names_a_scenario = whole_name("|".join([_SAMPLE, _YEAR, _SEASON, _TIME]))
names_an_event = whole_name(rf"(?:event|occurrence){_NUMBERED}")
names_an_id = whole_name(
    r"#|№|id|key|index|idx|row|obs|observation|n|no|nr|num|number|seq|rank|seed|unnamed \d+"
    r"|level \d|jahr|année|annee|año|anno|szenario|scénario|escenario|datum|fecha|as of|asof"
    r"|(?:(?:sim|simulation|simulated|accident|underwriting|loss|calendar|return) )?"
    r"(?:scenario|scen|sim|simulation|trial|path|iteration|iter|run|sample|draw|event|period"
    r"|year|yr|quarter|month|week|day|time|timestamp)s?(?: ?(?:id|no|nr|num|number|index))?"
    r"|.* (?:id|key|code|no|nr|number)|(?:.* )?date(?: .*)?"
)
# For exposures. It is narrower than an id, since a factor may well be named Index or 1 year.
names_a_label = whole_name(
    r"(?:.* )?(?:id|key|code|no|nr|number|ref|date)|#|book|desk|account|trade|deal|entity|bucket"
    r"|cost cent(?:re|er)|version|row|year|as of|cob|cusip|sedol|tenor|maturity"
)
describes_a_unit = whole_name(
    r"(?:.* )?(?:id|key|code|no|nr|number|ref|name|trader|manager|owner|comments?|notes?)"
    r"|description|division|department|team|strategy|business"
)
names_a_factor = whole_name(r"(?:risk )?factor(?: (?:name|id))?")
names_a_code = whole_name(
    r"(?!(?:prior|current) year|investment grade)(?:.* )?(?:type|kind|class|category|flag|status"
    r"|version|zone|level|rating|grade|tier|year|quarter|month|week|day|hour|minute|count)"
    r"|region|peril|segment|line|lob|country|state|regime|group|cat|bucket|sector|cluster|model"
)
names_an_amount = whole_name(r"(?:.* )?(?:loss|premium|expense|cost|fee|claim|income|p ?n?l)e?s?")

names_a_weight = whole_name(
    r"(?:.* )?(?:weights?|prob|probs|probability|probabilities|likelihood|frequency|freq)(?: .*)?"
    r"|p|w|wt|wgt|count|(?:annual |event )?rate|gewicht|wahrscheinlichkeit|poids|probabilité|peso"
)
# Narrower than a weight: a unit may well be named Rate.
names_a_probability = whole_name(r"(?:.* )?(?:weights?|probs?|probabilit(?:y|ies)|likelihood)")
names_a_relative_weight = whole_name(
    r"(?:.* )?(?:weights?|w|wt|wgt|gewicht|poids|peso|importance|decay|likelihood ratio)(?: .*)?"
)
# Such as Period weight, in a table that leaves out the periods with no loss.
names_a_chance = whole_name(r".*(?:period|event|year|annual|prob|rate|freq|occur).*")
names_a_rate = whole_name(r"(?:.* )?(?:rate|lambda)")

# Something whose amounts add up within a scenario.
names_a_part = whole_name(
    r"(?:.* )?(?:event|occurrence|claim|trade|deal|position|instrument|security|isin|asset|policy"
    r"|contract|treaty|loan|account|counterparty|location|peril|region|country|coverage|unit|desk"
    rf"|book|line|lob|segment|entity|product|fund|line of business)s?{_NUMBERED}"
)
_names_a_component = whole_name(
    r"(?:.* )?(?:component|part|layer|tranche|section|cause|channel|branch|subsidiary|company|tenor"
    r"|currency|ccy|quarter|qtr|month|week|factor|risk|module|cover|class|sector|portfolio|cohort)"
    r"|(?:risk|loss|claim|cost|cover|product) (?:type|category)|(?:accident|underwriting) year"
)
_is_a_component = whole_name(
    rf"(?:\d+ )?[qh] [1-4](?: \d+)?|{CURRENCIES.lower()}|(?:attritional|large|cat\w*)(?: loss\w*)?"
)
_names_a_view = whole_name(
    r".*\b(?:as ?of|cob|valuation|report\w*|run|version|model|basis|view|perspective|measure)\b.*"
)
_is_a_view = whole_name(
    r"(?:gross|net|paid|incurred|plan|budget|actual|base|stressed|local|reporting)(?: of .*| loss)?"
)

_STATISTIC = (
    r"mean|average|avg|median|min|max|minimum|maximum|count|std|stdev|std dev|sd|variance"
    r"|standard deviation|mittelwert|moyenne|expected (?:loss|value|shortfall)"
    r"|(?:\d+ )*(?:var|tvar|cvar|es)(?: \d+)*"
)
_LIKE_A_STATISTIC = (
    r"p \d+(?: \d+)?|1 in \d+|b?scr|std\w* dev\w*|skew\w*|kurtosis|.*(?:percentile|quantile).*"
    rf"|(?:max|maximum|min|minimum|mean|average) (?:loss|value|pnl)|{_STATISTIC}"
)
names_a_statistic = whole_name(_STATISTIC)
# Too doubtful to leave a row out: a scenario may have such a name.
may_name_a_statistic = whole_name(_LIKE_A_STATISTIC)
# Wider still, for a label that breaks the pattern of the ids.
may_name_a_summary = whole_name(
    rf"{_LIKE_A_STATISTIC}|(?!.*\b(?:stress|shock|crash|crisis|storm|event)\b).*\b(?:[tc]? ?va ?r"
    r"|es|cte|b?scr|aal|[ao]ep|pml|mean|average|median|min|max|worst|std\w*|variance|co?v|tail"
    r"|\w*(?:centil|zentil|quantil)\w*|[pq] 9\d*|9\d(?: \d+)?(?: th)?$|1 in \d+|\d+ (?:year|yr)s?"
    r"|expected|budget|plan|actual|target|prior|limit|premiums?|capital|exposure|notional|weights?"
    r"|share|allocat\w+|\w*diversif\w+|stand ?alone|check|difference|count|(?:sub)?total)\b.*"
)
_names_a_total = whole_name(
    r"(?:.* )?(?:(?:sub|grand)?totals?|zwischensumme|gesamt\w*|totaal|totale|totalt)(?: .*)?"
    r"|(?:.* )?(?:sum|summe|somme|suma)|all|all (?:units|lines|desks|classes)|overall|aggregate"
    r"|combined|portfolio(?: (?:pnl|p l|pl|loss))?|合计|合計|итого"
)
_HINTS = ("tot", "sum", "somme", "gesamt", "all", "aggregate", "combined", "portfol", "合", "итого")


def may_name_a_total(text: str) -> bool:
    """A quick test, which can be made on all labels of a large file at once."""
    return any(map(text.lower().__contains__, _HINTS))


def names_a_total(name: str) -> bool:
    return may_name_a_total(name) and _names_a_total(name)


def are_letters(names: Collection[str]) -> bool:
    """In a run of names A, B, C, ... the N is no id, and the P no probability."""
    return all(letter in names for letter in "ABCDEFGHIJKLM")


def are_alternatives(name: str, labels: Collection[str]) -> bool:
    """Whether each label is another view of the same amounts, as gross and net are."""
    return _names_a_view(name) or sum(map(_is_a_view, islice(labels, 20))) > 1


def are_components(name: str, labels: Collection[str]) -> bool:
    """Whether the labels most likely split one amount, as quarters or currencies do."""
    known = _names_a_component(name) or all(map(_is_a_component, labels))
    return known and not are_alternatives(name, labels)

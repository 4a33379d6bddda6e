"""The parts of an audit's report that say what was tested, how, and what was not."""

from collections import defaultdict
from collections.abc import Iterator

from allocheck.common.text import counted
from allocheck.counterexamples.counterexample import Setup
from allocheck.engine.results import AuditResult
from allocheck.portfolios.level import HIGHEST_SEARCHED_LEVEL, LOWEST_SEARCHED_LEVEL
from allocheck.portfolios.level_conventions import LEVEL_WORDS
from allocheck.properties.registry import BUILT_IN, select
from allocheck.reports import wording
from allocheck.reports.blocks import Block, Bullets, Facts, Heading, Span, Table, Text
from allocheck.reports.pages import change_review
from allocheck.reports.pages.record import digest, record
from allocheck.reports.worked_case.built_in_reference import BuiltInReference

_MOST_PLACES = 40
_ALWAYS_UNTESTED = (
    "Whether the scenarios, the model behind them, the risk measure and its level suit the "
    "business or meet any regulation.",
    "Inputs unlike those generated. The search favours small tables, and a fault that needs a rare "
    "or very large input can be missed.",
    "Anything before or after the call to the subject, such as data feeds and manual adjustments.",
)


def _levels(result: AuditResult) -> str:
    named = ", ".join(map(str, result.setup.levels))
    if not result.any_level:
        return named
    return f"{named}, and others from {LOWEST_SEARCHED_LEVEL} to {HIGHEST_SEARCHED_LEVEL}"


def conventions(result: AuditResult) -> Iterator[Block]:
    setup = result.setup
    facts: list[tuple[str, Text]] = [("Subject", Span(result.subject, "code")), *claim_facts(setup)]
    facts += [
        ("Confidence levels", _levels(result)),
        ("The subject's conventions", _calling(setup)),
        (
            "Tolerance",
            f"A breach counts if it exceeds {setup.tolerance:g} of the largest number in its case.",
        ),
        (
            "Effort",
            f"{counted(result.budget, 'case')} sought for each property, more for the cheapest; "
            f"{counted(result.replayed, 'stored counterexample')} judged first; "
            f"{counted(result.calls, 'call')} to the subject.",
        ),
    ]
    if setup.strict:
        facts.append(("Strict", "A caution counts as a defect."))
    if data := result.data:
        size = counted(len(data.units), setup.form.unit_word)
        if setup.form.has_scenarios:
            size = f"{counted(data.scenarios, 'scenario')} by {size}"
        facts.append(("Data", (Span(data.name, "code"), f": {size}{wording.in_currency(result)}.")))
        if data.notes:
            facts.append(("How it was read", " ".join(map(wording.sentence, data.notes))))
    yield Heading("Scope and conventions", 2)
    yield Facts(facts)


def claim_facts(setup: Setup) -> list[tuple[str, Text]]:
    known = BuiltInReference.of(setup)
    method = f": {known.method.summary}." if known.method else ""
    measure = f": {known.measure.summary}." if known.measure else ""
    if setup.house:
        method = f": the house method {setup.house.in_words}."
        measure = ": what it is scaled to." if setup.house.scale_to else ": its parts' blend."
    return [
        (
            setup.claimed.label,
            (Span(setup.like, "code"), method) if setup.like else "None.",
        ),
        (
            "Risk measure ρ",
            (Span(setup.measure, "code"), measure)
            if setup.measure
            else "None given: the risk of a position is what the subject allocates to it alone.",
        ),
    ]


def _calling(setup: Setup) -> str:
    given = setup.conventions
    stated = {"--arg": given.arg, "--set": given.set, "--take": filter(None, [given.take])}
    binding = [f"{flag} {each}" for flag, values in stated.items() for each in values]
    level = f"the {LEVEL_WORDS[given.level]}"
    parts = [
        f"{'Losses' if given.sign == 'loss' else 'Gains'} are positive in its input",
        f"in its result, {given.result_words}",
        f"it is given {level}" if setup.takes_alpha else "its level is fixed",
        "it takes probabilities" if setup.takes_probabilities else "its rows are equally likely",
        *([f"it is called with {' '.join(binding)}"] if binding else []),
        *(["it is declared random, so its answers are averaged"] if setup.random else []),
    ]
    return f"{'; '.join(parts)}."


def not_tested(result: AuditResult) -> Iterator[Block]:
    items: list[Text] = []
    if result.interrupted:
        items.append("The audit was interrupted, so its search is incomplete.")
    ran = {each.property for each in result.results}
    if result.change is not None:
        ran.update(change_review.compared(result.change))
        items.append("Whether either version is right. For that, audit it with --like METHOD.")
    of_form = (entry for entry in select(["all"], True, result.setup.form) if entry in BUILT_IN)
    if left_out := [entry.name for entry in of_form if entry.name not in ran]:
        why = "compared between the versions" if result.change else "selected"
        items.append(f"Properties that were not {why}: {', '.join(left_out)}.")
    for verdict, label in wording.UNDECIDED.items():
        items += wording.by_reason(
            label, ((e.property, e.note) for e in result.results if e.verdict == verdict)
        )
    items += result.notes
    if result.narrowings:
        items.append(f"The search was narrowed to: {'; '.join(result.narrowings)}.")
    if (coverage := result.coverage) is not None:
        items += [wording.lines_reached(coverage), *wording.never_run(coverage, _MOST_PLACES)]
    elif not result.setup.built_in:
        items.append("Which lines of the allocator's code ran is not known.")
    skips: dict[str, int] = defaultdict(int)
    for each in result.results:
        for reason, count in each.skip_reasons.items():
            skips[reason] += count
    if skips:
        commonest = sorted(skips.items(), key=lambda item: -item[1])
        items.append(f"Skipped cases: {'; '.join(f'{why} ({n:,})' for why, n in commonest)}.")
    if wording.could_take_data(result):
        items.append(
            ("No portfolio of yours was judged; give one with ", Span("--data", "code"), ".")
        )
    items += filter(None, [wording.not_judged_on_data(result)])
    yield Heading("What was not tested", 2)
    yield Bullets([*items, *_ALWAYS_UNTESTED])


def audit_record(result: AuditResult) -> Iterator[Block]:
    facts: list[tuple[str, Text]] = [
        ("Took", f"{result.seconds:,.1f} s"),
        ("Seed", str(result.seed)),
    ]
    if (code := result.code) is None:
        unhashed = "None: it is built in." if result.setup.built_in else "Not available."
        facts.append(digest("the subject", result.source_hash, unhashed))
    elif code.commit:
        facts.append(("Git commit", wording.commit(code)))
    if result.change is not None:
        facts.append(digest("the new version", result.source_hash))
        facts.append(digest("the old version", result.change.old_hash))
    facts += [digest(f"your {e.role} {e.file}".strip(), e.sha256) for e in result.extensions]
    if result.data is not None:
        facts.append(digest("the data", result.data.sha256))
    yield from record(*facts, finished=result.finished, versions=result.versions)
    if code is not None:
        rows = [(file, Span(sha256, "code")) for file, sha256 in code.files.items()]
        # A program cannot be watched. Its files are those that the command and its code name.
        head = "File that ran" if result.coverage else "File that the subject names"
        yield Table((head, "SHA-256"), rows, "ll")

"""Judging a pack's answers: an audit whose cases are given, and whose subject is the answers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from allocheck.common.errors import SkipCause
from allocheck.engine import findings
from allocheck.engine.audit import judge_given
from allocheck.engine.diagnosis.code_model import Observed
from allocheck.engine.diagnosis.diagnose import diagnose_recorded
from allocheck.engine.results import AuditResult, Diagnosis, PropertyResult
from allocheck.engine.state import AuditState, Plan
from allocheck.packs.answers import Answers
from allocheck.packs.pack import Item, Pack
from allocheck.packs.reading import Returned
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, Requirements
from allocheck.properties.judging.random_subjects import Sampling
from allocheck.properties.judging.ties import has_ties
from allocheck.properties.laws.implementation import input_unchanged
from allocheck.properties.model import Property
from allocheck.readers.spelling import listed
from allocheck.subjects.contract import Declined, Inexact, Reply
from allocheck.subjects.recorded import RecordedSubject, input_key

_COARSEST = 0.2
_MOST_CELLS_MATCHED = 3_000
# In the other forms, a pack starts with its most ordinary portfolios.
_FIRST_ANSWERS_MATCHED = (5, 2)
_FIXED_BY_THE_PACK = {"sign", "level", "alpha", "no_ties"}
_AGAIN = " Export a new pack to change the sign, the level or the limits."


class _PackChecker(Checker):
    """Nothing can be called again. A second run is there only where the pack repeats one."""

    @cached_property
    def repeats(self) -> RecordedSubject:
        return RecordedSubject(self.subject.name)

    def not_applicable(self, entry: Property) -> str | None:
        if entry is input_unchanged:
            return "a pack cannot see what the tool does to its input"
        return super().not_applicable(entry)

    def ask(self, portfolio: Portfolio, alpha: float, sample: Sampling | None = None) -> Reply:
        return super().call(portfolio, alpha)

    def call(self, portfolio: Portfolio, alpha: float) -> Reply:
        if self.repeats.was_asked(portfolio, alpha):
            return self.repeats.ask(portfolio, alpha)
        return Declined("the other portfolios of the pack were run in between")


@dataclass
class PackJudge:
    returned: Returned
    answers: Answers
    subject: RecordedSubject
    requirements: Requirements
    _coarse: list[str] = field(default_factory=list)
    _observed: list[Observed] = field(default_factory=list)

    def run(self, properties: Sequence[Property], store: Path | None) -> AuditResult:
        pack, checker = self.returned.pack, _PackChecker(self.subject, self.requirements)
        self._record(checker.repeats)
        entries = [entry for entry in properties if not checker.not_applicable(entry)]
        given = [(entry, case) for entry in entries for case in _cases(pack, entry)]
        audit = AuditState(checker, Plan(properties, len(pack.items), pack.seed, store=store))
        result, _ = judge_given(audit, given)
        results = [_settled(each, audit.log[each.property].skip_causes) for each in result.results]
        diagnosis = self._diagnosis(checker, results)
        return replace(
            result,
            results=results,
            findings=findings.group(results, result.setup, diagnosis),
            diagnosis=diagnosis,
            notes=list(self._notes()),
            calls=len(self.answers.replies),
            calls_to_first_finding=None,
        )

    def _record(self, repeats: RecordedSubject) -> None:
        runs: dict[tuple[bytes, float], list[Item]] = {}
        for item in self.returned.pack.items:
            runs.setdefault(input_key(item.portfolio, item.alpha), []).append(item)
        for first, *again in runs.values():
            reply = self._reply(first)
            for later in map(self._reply, again):
                repeats.record(first.portfolio, first.alpha, later)
                if isinstance(reply, Inexact) and isinstance(later, Inexact):
                    # The law allows for the rounding of the first answer only.
                    assert reply.error is not None and later.error is not None
                    reply = replace(reply, error=reply.error.clip(min=later.error))
            self.subject.record(first.portfolio, first.alpha, reply)
            typed = self.answers.replies.get(first.name)
            if isinstance(reply, Inexact) and isinstance(typed, Inexact):
                seen = Observed(
                    first.portfolio,
                    first.alpha,
                    typed.capital,
                    self.subject.conventions,
                    typed.error,
                )
                self._observed.append(seen)

    def _reply(self, item: Item) -> Reply | SkipCause:
        reply = self.answers.replies.get(item.name)
        if reply is None or item.name in self.returned.edited:
            return SkipCause.UNANSWERED
        measure = self.requirements.measure
        reply = self.subject.conventions.read_reply(reply, item.portfolio, item.alpha, measure)
        if isinstance(reply, Inexact) and reply.error is not None:
            size = max(item.portfolio.size, abs(reply.capital).max())
            if size and reply.error.min() > _COARSEST * size:
                self._coarse.append(item.name)
                return SkipCause.TOO_COARSE
        return reply

    def _diagnosis(self, checker: Checker, results: Sequence[PropertyResult]) -> Diagnosis | None:
        wrong = {each.property: each.evidence for each in results if each.evidence and each.fails()}
        if not wrong.keys() - {"well-formed"}:
            return None
        tried = (diagnose_recorded(checker, plain, self._observed) for plain in self._plainest())
        found = next(filter(None, tried), None)
        if found is not None and found.diagnosis.options.keys() & _FIXED_BY_THE_PACK:
            return replace(found.diagnosis, summary=found.diagnosis.summary + _AGAIN)
        return found.diagnosis if found else None

    def _plainest(self) -> Iterator[list[Observed]]:
        """The answers in which to look for the tool's method, in turn."""
        if not self.subject.conventions.form.has_scenarios:
            yield from (self._observed[:count] for count in _FIRST_ANSWERS_MATCHED)
            return
        small = [seen for seen in self._observed if _is_ordinary(seen.portfolio)]
        plain = [s for s in small if s.portfolio.weights is None and not has_ties(s.portfolio)]
        # Where the tail is a whole number of rows, a fault of the count may hide the method.
        yield [s for s in plain if (tail_probability(s.alpha) * s.portfolio.scenarios) % 1]
        yield plain

    def _notes(self) -> Iterator[str]:
        returned, answers = self.returned, self.answers
        names = [item.name for item in returned.pack.items]
        edited = returned.edited | answers.edited
        yield f"Judged on a pack of {len(names)} portfolios, allowing for each answer's last digit."
        for name, change in edited.items():
            yield f"Left out {name}, which was edited ({change}): restore it and run it again."
        empty = [n for n in names if n not in (*answers.replies, *answers.partial, *edited)]
        declined = [n for n in names if isinstance(answers.replies.get(n), Declined)]
        groups = {
            "not answered": empty,
            "answered in part only": answers.partial,
            "refused by the tool": declined,
            "rounded too coarsely to judge": self._coarse,
            "absent, so not checked for edits": returned.absent,
        }
        yield from (
            f"{what.capitalize()}: {listed(group)}." for what, group in groups.items() if group
        )


def _cases(pack: Pack, entry: Property) -> Iterator[Case]:
    """What was planned; and every portfolio, where one answer is all that the law needs."""
    planned = [each for each in pack.planned if each.property == entry.name]
    yield from map(pack.case, planned)
    if not entry.derives and entry.group != "measure":
        runs = {input_key(item.portfolio, item.alpha): item for item in pack.items}
        for done in (pack.items[each.item] for each in planned):
            runs.pop(input_key(done.portfolio, done.alpha), None)
        yield from (Case(item.portfolio, item.alpha) for item in runs.values())


def _is_ordinary(table: Portfolio) -> bool:
    """A table on which a convention shows, and a fault of size or scale does not hide it."""
    varied = len(table.pnl) > 4 and 1 < len(table.units) < 6 and 1 <= table.size < 1e6
    return varied and table.pnl.size <= _MOST_CELLS_MATCHED and table.totals.min() < 0


def _settled(found: PropertyResult, skips: Counter[SkipCause]) -> PropertyResult:
    """A gap leaves a property open. One that no portfolio of the pack can show is not open."""
    if found.verdict in ("holds", "inconclusive") and (gaps := skips[SkipCause.UNANSWERED]):
        note = f"answers are missing or set aside for {gaps} of its cases"
        return found.left_open("inconclusive", note)
    refusals = skips[SkipCause.DECLINED] + skips[SkipCause.TOO_COARSE]
    if found.verdict == "holds" and found.property == "well-formed" and refusals > found.cases:
        note = "most portfolios were refused, or rounded too coarsely"
        return found.left_open("inconclusive", note)
    unlucky = refusals or skips[SkipCause.FAILED]
    if found.verdict == "inconclusive" and not found.cases and not unlucky:
        reasons = Counter(found.skip_reasons)
        reasons[SkipCause.NOT_ASKED.value] -= skips[SkipCause.NOT_ASKED]
        note = ": ".join(["no portfolio of this pack can show it", *list(+reasons)[:1]])
        return found.left_open("not-applicable", note)
    return found

"""From the counts and the confirmed evidence for one property to its verdict."""

from dataclasses import dataclass, replace
from pathlib import Path

from allocheck.counterexamples import store
from allocheck.counterexamples.counterexample import Counterexample, Setup
from allocheck.engine.batches import Tally
from allocheck.engine.results import Kind, OnData, PropertyResult
from allocheck.properties.model import Property
from allocheck.properties.registry import PROPERTIES

_MOST_CELLS_OF_WORST = 400
_MOST_CELLS_OF_DATA = 20_000


@dataclass
class Evidence:
    searched: Counterexample | None = None
    searched_path: str | None = None
    in_data: Counterexample | None = None
    data_path: str | None = None
    unconfirmed: bool = False

    @property
    def found(self) -> bool:
        return self.searched is not None or self.in_data is not None

    def keep(self, example: Counterexample, in_data: bool, folder: Path | None) -> None:
        # A table that could not be condensed is the user's own file, which they already have.
        storable = folder is not None and not (in_data and _too_large(example))
        path = str(store.save(example, folder)) if folder and storable else None
        if in_data:
            self.in_data, self.data_path = example, path
        else:
            self.searched, self.searched_path = example, path


def decide(
    entry: Property,
    setup: Setup,
    tally: Tally,
    evidence: Evidence,
    *,
    least: int,
    not_applicable: str | None,
    error: str,
    stopped: str,
    accepted: str | None,
    on_data: OnData | None,
) -> PropertyResult:
    result = PropertyResult(
        entry.name,
        "holds",
        cases=tally.judged,
        skipped=tally.skipped.total(),
        calls=tally.calls,
        skip_reasons=dict(tally.skipped.most_common()),
        on_data=on_data and replace(on_data, counterexample=evidence.data_path),
        statement=entry.statement,
        formula=entry.formula,
    )
    if evidence.found:
        return _violated(result, entry, setup, tally, evidence, accepted)
    if not_applicable:
        return replace(result, verdict="not-applicable", note=not_applicable)
    if error:
        return replace(result, verdict="error", note=error)
    if evidence.unconfirmed or tally.best is not None:
        note = "a violation was seen, but a second run did not confirm it"
        return replace(result, verdict="inconclusive", note=note)
    if tally.judged < least:
        commonest = next(iter(result.skip_reasons), "no case fits the narrowed search")
        note = stopped or f"only {tally.judged} cases could be judged; mostly, {commonest}"
        return replace(result, verdict="inconclusive", note=note)
    return result


def kind_of(example: Counterexample) -> Kind:
    if example.inherent:
        return "inherent"
    entry = PROPERTIES.get(example.property)
    of_code = entry is not None and entry.group == "implementation"
    return "defect" if example.setup.like or of_code else "unexplained"


def _violated(
    result: PropertyResult,
    entry: Property,
    setup: Setup,
    tally: Tally,
    evidence: Evidence,
    accepted: str | None,
) -> PropertyResult:
    both = [(evidence.in_data, evidence.data_path), (evidence.searched, evidence.searched_path)]
    examples = [(example, path) for example, path in both if example is not None]
    main, path = min(examples, key=lambda pair: (pair[0].inherent, _too_large(pair[0])))
    kind: Kind = "accepted" if accepted and not main.inherent else kind_of(main)
    notes = {"accepted": accepted, "defect": "the method breaks it too" * tally.method_breaks_it}
    alike = [example for example, _ in examples if example.inherent == main.inherent]
    worst = tally.worst if tally.worst and tally.worst.inherent == main.inherent else None
    breach = max(example.breach for example in alike)
    small = (
        worst and worst.breach > breach and worst.case.portfolio.pnl.size <= _MOST_CELLS_OF_WORST
    )
    second = main is not evidence.searched
    return replace(
        result,
        verdict="violated",
        expected=kind in ("inherent", "accepted"),
        kind=kind,
        note=notes.get(kind) or "",
        counterexample=path,
        needs_ties=all(example.tied for example in alike),
        worst_breach=max(breach, worst.breach if worst else 0),
        evidence=None if main is evidence.in_data and _too_large(main) else main,
        smallest=evidence.searched if second else None,
        smallest_path=evidence.searched_path if second else None,
        worst=Counterexample.of(entry, worst, setup) if worst and small else None,
    )


def _too_large(example: Counterexample) -> bool:
    return example.case.portfolio.pnl.size > _MOST_CELLS_OF_DATA

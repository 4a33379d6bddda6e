"""Filling a pack: the designs in turn, and whatever portfolios their laws ask about."""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import cycle, islice

import numpy as np

from allocheck.allocators.registry import reference
from allocheck.common.defaults import LEAST_PORTFOLIOS, MOST_PORTFOLIOS
from allocheck.common.errors import InputError
from allocheck.counterexamples.counterexample import Setup
from allocheck.counterexamples.generate.drafts import Drafter
from allocheck.counterexamples.generate.space import SeededRandom, Space
from allocheck.features.similar_calls import other_probabilities
from allocheck.packs.designs import designs_for
from allocheck.packs.pack import Item, Pack, Planned
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.properties.laws.implementation import determinism
from allocheck.properties.registry import find_property, select
from allocheck.subjects.contract import Answer, Reply
from allocheck.subjects.recorded import input_key

_MOST_ROWS_IN_ALL = 500_000
_MOST_DESIGNS_TRIED = 2 * MOST_PORTFOLIOS


def choose(checker: Checker, size: int, seed: int) -> Pack:
    requirements, form = checker.requirements, checker.form
    wanted = {entry.name for entry in select((), requirements.like is not None, form)}
    wanted.add("homogeneity")
    make, filling = Drafter(Space.of(checker), SeededRandom(abs(seed))), _Filling(checker, size)
    for design in islice(cycle(designs_for(form)), _MOST_DESIGNS_TRIED):
        if filling.room <= 0:
            break
        if (made := design.portfolio(make)) is None:
            continue
        table, alpha = made
        purpose = design.purpose(table, alpha, form)
        if requirements.domain.admits(table, form) and filling.add(table, alpha, purpose):
            place = len(filling.items) - 1
            again = design.again if requirements.like and filling.room > 0 else None
            if again and (again != other_probabilities or table.weights is not None):
                purpose = f"After {filling.items[place].name}, a run {again.words}"
                filling.add(*again(table, alpha, [make.level(0.975), make.level(0.9)]), purpose)
            for name in (*design.variations, *(() if requirements.like else design.unclaimed)):
                if name in wanted:
                    filling.vary(name, place)
    if sum(item.portfolio.scenarios for item in filling.items) > _MOST_ROWS_IN_ALL:
        raise InputError(
            "at this level and size the portfolios would be too large to run by hand; "
            "lower --alpha, --min-scenarios or --portfolios"
        )
    if len(filling.items) < LEAST_PORTFOLIOS - 1:
        raise InputError("hardly any portfolio fits these limits; widen them")
    return Pack(Setup.of(checker), seed, filling.finished(), filling.planned)


@dataclass
class _Filling:
    checker: Checker
    size: int
    items: list[Item] = field(default_factory=list)
    planned: list[Planned] = field(default_factory=list)
    _repeated: list[Item] = field(default_factory=list)
    _keys: set[tuple[bytes, float]] = field(default_factory=set)

    @property
    def room(self) -> int:
        return self.size - len(self.items) - len(self._repeated)

    def add(self, table: Portfolio, alpha: float, purpose: str) -> bool:
        if input_key(table, alpha) in self._keys:
            return False
        self._keys.add(input_key(table, alpha))
        self.items.append(Item(self._name(len(self.items)), table, alpha, purpose))
        return True

    def vary(self, name: str, place: int) -> None:
        """Run the law on a stand-in, to learn which portfolios it will ask about."""
        entry, item, checker = find_property(name), self.items[place], self.checker
        if checker.not_applicable(entry) or self.room <= 0:
            return
        if entry is determinism:
            if not self._repeated:
                self._repeated.append(item)
                self.planned.append(Planned(name, place))
            return
        asked: dict[tuple[bytes, float], Portfolio] = {}

        def stand_in(table: Portfolio, alpha: float) -> Reply:
            asked[input_key(table, alpha)] = table
            return Answer(reference("euler-es").allocate(table, alpha))

        for case in _cases(name, item):
            asked.clear()
            judged = checker.judge(entry, case, answers=stand_in).status != "skipped"
            new = [table for key, table in asked.items() if key not in self._keys]
            if judged and len(new) <= self.room and all(map(checker.form.admits, new)):
                for table in new:
                    self.add(table, item.alpha, f"{item.name} varied, for {name}")
                payment = None if case.payment is None else case.payment.tolist()
                self.planned.append(Planned(name, place, case.focus, str(case.factor), payment))
                return

    def finished(self) -> list[Item]:
        """The repeat comes last, after everything that the tool might wrongly remember."""
        return self.items + [
            Item(self._name(len(self.items)), each.portfolio, each.alpha, f"{each.name} again")
            for each in self._repeated
        ]

    def _name(self, place: int) -> str:
        return f"P{place + 1:0{max(2, len(str(self.size)))}}"


def _cases(name: str, item: Item) -> list[Case]:
    """Ways to put the property to this portfolio. The first that the tool can take is used."""
    table, alpha = item.portfolio, item.alpha
    rows, width = table.pnl.shape
    amount = 10.0 ** np.floor(np.log10(table.size or 1) - 0.5)
    match name:
        case "linearity":
            ways = [((0, 1), "0"), ((0,), "1/4"), ((0, 1), "1/4")] if width > 1 else [((0,), "1/4")]
            return [Case(table, alpha, focus, share=Fraction(t)) for focus, t in ways]
        case "homogeneity":
            factors = (10**9, 2) if table.size < 1 else ("1/1000000000", "1/2", 2)
            return [Case(table, alpha, scale=Fraction(factor)) for factor in factors]
        case "translation":
            return [Case(table, alpha, (0,), payment=np.full(rows, s * amount)) for s in (7, -1)]
        case "no-gaming":
            # A unit gains, if at all, by pulling its own best scenario into the tail.
            best = np.arange(rows) == table.pnl[:, 0].argmax()
            behind = np.ceil((table.totals - table.totals.min()) / amount + 1) * amount
            return [Case(table, alpha, (0,), payment=best * gift) for gift in (behind, amount)]
        case "scenario-splitting":
            return [Case(table, alpha, splits_rows=splits) for splits in (False, True)]
        case "weight-scaling":
            return [Case(table, alpha, (0,), scale=Fraction(4))]
        case "rorac-compatibility" | "node-additivity":
            return [Case(table, alpha, (unit,)) for unit in range(width)]
    return [Case(table, alpha)]

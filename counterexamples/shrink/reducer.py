"""Reduction: from the case that the search found to one that can be checked on paper."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from allocheck.common.stopping import Limits
from allocheck.counterexamples.generate.space import Space
from allocheck.counterexamples.shrink import moves
from allocheck.counterexamples.shrink.form_moves import Reduction
from allocheck.counterexamples.shrink.simplicity import PLAIN_BREACH, complexity, oddities
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Judgement
from allocheck.properties.judging.relation import Observation, Relation

Move = Callable[[Case, Space, Sequence[int]], Iterator[Case]]

ATTEMPTS = 600
_ATTEMPTS_WITH_NEW_PROCESS = 4
_CELLS_OF_AN_ATTEMPT = 200_000
_MOST_COST_OF_REPEATS = 7
_FEW_ROWS = 40
_CONDENSING = (moves.fewer_units, moves.fewer_rows)
_TIDYING = (
    moves.with_losses,
    moves.with_plain_names,
    moves.with_worst_first,
    moves.with_decimal_scale,
)


class Reducer:
    """Greedy: a simpler case that shows the same violation, and plainly, replaces the last."""

    def __init__(
        self, judge: Callable[[Case], Judgement], found: Judgement, space: Space, limits: Limits
    ) -> None:
        self.best = found
        self._judge, self._space, self._limits = judge, space, limits
        self._attempts, self._expensive_attempts = ATTEMPTS, _ATTEMPTS_WITH_NEW_PROCESS
        self._own = Reduction.of(space.form)
        self._tied = found.tied
        self._plainest = found.breach
        self._same_gap = False
        self._tried: set[tuple[object, ...]] = set()

    def reduce(self) -> Judgement:
        if not self._space.form.has_distribution:
            return self._in_own_terms()
        if self.best.case.origin == "data":
            return self._condense()
        outcome = self.best.outcome
        if isinstance(outcome, Observation) and outcome.costly:
            # The few attempts that a crash gets would not reach the amounts.
            self._attempt(moves.with_plain_contents(self.best.case))
        if oddities(self.best)[1]:
            self._attempt(moves.with_losses_only(self.best.case))
        all_moves = (
            *_CONDENSING,
            moves.rounder_probabilities,
            self._own.beside_the_rows,
            moves.smaller_amounts,
        )
        self._descend(all_moves)
        if len(self.best.case.portfolio.pnl) > _FEW_ROWS:
            # A faint breach on a few rows is better evidence than a plain one on thousands.
            self._plainest, self._attempts = self._plainest / 1000, ATTEMPTS
            self._tried.clear()
            self._descend(all_moves)
        self._attempts = max(self._attempts, len(_TIDYING))
        for tidy in _TIDYING:
            self._attempt(tidy(self.best.case))
        return self.best

    def _in_own_terms(self) -> Judgement:
        """Where the user sees no rows. Their own data keeps its numbers, and its two sides."""
        if self.best.case.origin == "data":
            self._same_gap = isinstance(self.best.outcome, Relation)
            self._descend([moves.fewer_units])
            return self.best
        self._descend([moves.fewer_units, self._own.simpler_numbers])
        self._attempts = max(self._attempts, 1)
        self._attempt(moves.with_plain_names(self.best.case))
        return self.best

    def _condense(self) -> Judgement:
        """Keep the user's own names and amounts, and if possible the very size of the breach."""
        self._same_gap = isinstance(self.best.outcome, Relation)
        self._descend(_CONDENSING)
        if len(self.best.case.portfolio.pnl) > _FEW_ROWS:
            self._same_gap, self._attempts = False, ATTEMPTS
            self._tried.clear()
            self._descend(_CONDENSING)
        self._attempts = max(self._attempts, 1)
        self._attempt(moves.with_worst_first(self.best.case))
        return self.best

    def _descend(self, kinds: Sequence[Move]) -> None:
        progress = True
        while progress:
            progress = False
            long = len(self.best.case.portfolio.pnl) > _FEW_ROWS and moves.fewer_rows in kinds
            # Every later attempt is cheaper once the rows are few.
            for move in (moves.fewer_rows, *kinds) if long and not self._same_gap else kinds:
                while self._improve(move):
                    progress = True

    def _improve(self, move: Move) -> bool:
        case, outcome = self.best.case, self.best.outcome
        form = self._space.form
        current = complexity(case, form)
        involved = outcome.units if isinstance(outcome, Relation) else ()
        for candidate in move(case, self._space, involved):
            if self._spent():
                return False
            table = candidate.portfolio
            if not (table.pnl.size and table.mass.any()):
                continue
            if form.has_distribution and not form.has_scenarios:
                candidate = replace(candidate, portfolio=form.fitted(table))
            size = (len(table.units), len(table.pnl))
            if (size < current[:2] or complexity(candidate, form) < current) and self._attempt(
                candidate
            ):
                return True
        return False

    def _spent(self) -> bool:
        return self._attempts <= 0 or self._expensive_attempts <= 0 or self._limits.expired()

    def _attempt(self, case: Case) -> bool:
        payment = None if case.payment is None else case.payment.tobytes()
        key = (case.portfolio.digest, case.alpha, case.focus, case.factor, payment)
        if key in self._tried or self._spent() or not self._space.form.admits(case.portfolio):
            return False
        self._tried.add(key)
        found = self._judge(case)
        # A case that fails its precondition costs no call, and a huge one costs much. So
        # does one of a few rows that are repeated, since the subject gets them written out.
        table = case.portfolio
        repeated = min(
            _MOST_COST_OF_REPEATS, table.scenarios * len(table.units) // _CELLS_OF_AN_ATTEMPT
        )
        size = max(repeated, table.pnl.size // _CELLS_OF_AN_ATTEMPT)
        self._attempts -= (found.status != "skipped") + size
        self._expensive_attempts -= isinstance(found.outcome, Observation) and found.outcome.costly
        if not found.violated or not self._as_telling(found):
            return False
        self.best, self._tied = found, self._tied and found.tied
        self._plainest = max(self._plainest, found.breach)
        return True

    def _as_telling(self, found: Judgement) -> bool:
        old, new = self.best.outcome, found.outcome
        if isinstance(old, Observation):
            # It must not slip to another fault.
            same = isinstance(new, Observation) and found.failure == self.best.failure
            return same and found.standing == self.best.standing and self._no_new_ties(found)
        if not isinstance(new, Relation) or old is None or found.standing != self.best.standing:
            return False
        if self._same_gap:
            sides = ((old.left.value, new.left.value), (old.right.value, new.right.value))
            return all(math.isclose(before, after, rel_tol=1e-9) for before, after in sides)
        return (
            found.breach >= min(PLAIN_BREACH, self._plainest / 2)
            and all(map(operator.le, oddities(found), oddities(self.best)))
            and self._no_new_ties(found)
        )

    def _no_new_ties(self, found: Judgement) -> bool:
        return self._tied or not found.tied

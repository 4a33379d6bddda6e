"""The round that Hypothesis steers: towards a broken relation, and towards code not yet run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from allocheck.counterexamples.generate.aims import Aim
from allocheck.counterexamples.generate.drawing import Scores, explore
from allocheck.counterexamples.generate.space import SeededRandom, derive_seed
from allocheck.counterexamples.generate.strategies.levels import levels
from allocheck.counterexamples.generate.strategies.tables import at_constants, blueprints
from allocheck.counterexamples.generate.tables import Blueprint
from allocheck.engine.batches import Batch, BatchRun
from allocheck.properties.judging.checker import Judgement
from allocheck.properties.judging.relation import Relation
from allocheck.subjects.tracing.code_log import Step

_ROUNDING = 1e-13
"""A gap below this says nothing about where a larger one is."""
_WORST_SCORE = -100.0


@dataclass(frozen=True)
class SteeredBatch(Batch):
    """Its tables are drawn one at a time, each in the light of those before."""

    count: int = 0
    aims: Sequence[Aim] = ()
    reached: frozenset[Step] = frozenset()
    """Before this round. Other batches of the round must not change what counts as new."""
    steered: bool = True

    @property
    def size(self) -> int:
        return self.count

    def judge(self, run: BatchRun) -> None:
        seed, properties = derive_seed(self.label), [entry for entry, _ in self.quotas]

        def score(blueprint: Blueprint) -> Scores | None:
            if not (wanting := list(filter(run.wants, properties))):
                return None
            with run.checker.subject.code.recording() as reached:
                # The same draws must give the same cases, or there would be nothing to climb.
                table, rng = run.table(blueprint, self.label), SeededRandom(seed)
                judged = [run.judge(entry, table, rng) for entry in wanting] if table else []
            scores = {
                "margin": max(map(closeness, judged), default=_WORST_SCORE),
                "new code": float(len(reached - self.reached)),
            }
            return scores if self.steered else {}

        strategy = blueprints(run.space, levels(run.space), at_constants(self.aims))
        explore(strategy, score, self.count, seed)


def closeness(judgement: Judgement | None) -> float:
    """How near a case comes to breaking its relation. Higher is nearer."""
    if judgement is None or not isinstance(judgement.outcome, Relation) or judgement.inherent:
        return _WORST_SCORE
    breach = judgement.breach
    # Two equal sides are no sign of a break: a table of zeros has them in every relation.
    if abs(breach) < _ROUNDING:
        return _WORST_SCORE
    if judgement.outcome.operator == "=":
        return math.log10(breach) if breach > 0 else _WORST_SCORE
    return max(breach, _WORST_SCORE)

"""The round that Hypothesis steers: towards a broken relation, and towards code not yet run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from allocheck.common.stopping import Limits
from allocheck.counterexamples.generate.aims import Aim
from allocheck.counterexamples.generate.cases import build
from allocheck.counterexamples.generate.hypothesis_runner import Scores, explore
from allocheck.counterexamples.generate.space import SeededRandom, Space, derive_seed
from allocheck.counterexamples.generate.strategies.levels import levels
from allocheck.counterexamples.generate.strategies.tables import at_constants, blueprints
from allocheck.counterexamples.generate.tables import Blueprint
from allocheck.engine.batches import Batch, BatchLog, running
from allocheck.properties.judging.checker import Checker, Judgement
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


def run_steered(checker: Checker, batch: Batch, space: Space, limits: Limits) -> BatchLog:
    assert isinstance(batch, SteeredBatch)
    seed, properties = derive_seed(batch.label), [entry for entry, _ in batch.quotas]

    def score(blueprint: Blueprint) -> Scores | None:
        if not (wanting := list(filter(run.wants, properties))):
            return None
        margin = _WORST_SCORE
        with checker.subject.code.recording() as reached:
            # The same draws must give the same cases, or there would be nothing to climb.
            table, rng = run.table(blueprint, batch.label), SeededRandom(seed)
            for entry in wanting:
                if table and (case := build(entry, table, space, rng)):
                    with run.within_calls(entry):
                        found = run.note(entry, run.found.log.judge(checker, entry, case))
                        margin = max(margin, closeness(found))
        scores = {"margin": margin, "new code": float(len(reached - batch.reached))}
        return scores if batch.steered else {}

    with running(checker, batch, space, limits) as run:
        strategy = blueprints(space, levels(space), at_constants(batch.aims))
        explore(strategy, score, batch.count, seed)
    return run.found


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

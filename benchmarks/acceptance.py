"""Does an acceptance cover its own fault, and no other?

python benchmarks/acceptance.py --firsts 30 --seconds 4

Each first fault of the zoo is accepted on seed 0. On another seed the gate must then be green. With
a second fault added, on yet another seed, it must be red again.
"""

import argparse
import inspect
import random
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from detection import OF_THE_SUBJECT
from joblib import Parallel, delayed

from allocheck import Portfolio
from allocheck.allocators.registry import reference
from allocheck.engine.audit import STAGES, Audit
from allocheck.engine.confirm import reduce_candidates
from allocheck.engine.diagnosis.diagnose import diagnose_convention
from allocheck.engine.separate_causes import separate_causes
from allocheck.engine.verdicts import conclude
from allocheck.functions.audit import plan_for
from allocheck.gate.jobs import Job
from allocheck.gate.record_findings import Findings, opened
from allocheck.options import Options

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import zoo

# These word a finding, and do not change the exit code.
TO_THE_EXIT_CODE = [
    stage
    for stage in STAGES[: STAGES.index(conclude) + 1]
    if stage not in (reduce_candidates, diagnose_convention, separate_causes)
]


def with_both(first, second):
    """The first's answer, plus the amount by which the second is wrong."""
    options = first.options
    method = reference(options["like"], options.get("measure"))

    def figures(function, pnl, named):
        result = function(pnl, **named)
        by_name = hasattr(result, "keys") and hasattr(pnl, "columns")
        return np.array([result[unit] for unit in pnl.columns] if by_name else result, dtype=float)

    def both(pnl, **named):
        amounts = np.array(pnl) * (-1 if options.get("sign") == "loss" else 1)
        table = Portfolio(amounts, named.get("probabilities"))
        right = method.allocate(table, named.get("alpha", options.get("alpha", 0.99)))
        spare = pnl.copy(), {key: np.copy(x) if np.ndim(x) else x for key, x in named.items()}
        given = [spare, (pnl, named)] if second.kind == "mutation" else [(pnl, named), spare]
        return figures(first.function, *given[0]) + (figures(second.function, *given[1]) - right)

    both.__signature__ = inspect.signature(first.function)
    return both


def can_be_paired(first, second):
    same_arguments = inspect.signature(first.function) == inspect.signature(second.function)
    return first is not second and first.options == second.options and same_arguments


def audited(job, **options):
    with opened(replace(job, options=replace(job.options, **options))) as checker:
        plan = plan_for(replace(job.options, **options), checker, 0)[0]
        return Audit(checker, plan).run(TO_THE_EXIT_CODE)


def trial(number, seconds, cases, properties):
    """Whether the gate is green after the acceptance, and red with each second fault."""
    first = zoo.FAULTY[number]
    # A fault that keeps state needs a process of its own, as it has on the command line.
    isolated = {"timeout": 60} if first.kind == "state" else {}
    given = {"name": "subject", "cases": cases, "properties": properties, **isolated}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        job = Job(first.function, Options.of(first.options | given | {"store": "cases"}), folder)
        first.reset()
        with opened(job) as checker:
            findings = Findings(job, checker)
            found = findings.failing
            if not found or any("well-formed" in each.properties for each in found):
                return first.name, "crashes" if found else "not found", {}
            written = [findings.acceptance(f, Path(f.counterexample), folder) for f in found]
        keys = ("property", "counterexample", "record")
        accept = [{key: getattr(each, key) for key in keys} | {"reason": "-"} for each in written]
        job = replace(job, options=replace(job.options, accept=accept, store=None))
        state = "green" if audited(job, seed=1000 + number).exit_code == 0 else "not green"
        red = {}
        for other in seconds:
            second = zoo.FAULTY[other]
            second.reset()
            changed = replace(job, subject=with_both(first, second))
            result = audited(changed, seed=2000 + other, fail_fast=True)
            stale = any(each.stale for each in result.accepted)
            red[second.name] = (result.exit_code == 1, stale)
            if result.exit_code != 1:
                alone = replace(job, subject=second.function)
                code = audited(alone, seed=2000 + other, fail_fast=True, accept=()).exit_code
                print(f"{second.name} alone is {'caught' if code == 1 else 'missed too'}")
    print(
        first.name,
        state,
        "missed:",
        [n for n, (is_red, _) in red.items() if not is_red],
        flush=True,
    )
    return first.name, state, red


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--firsts", type=int, default=30, help="how many faults are accepted")
    parser.add_argument("--seconds", type=int, default=4, help="how many are added to each")
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument("--property", action="append", help="judge only these; quicker")
    parser.add_argument("--seed", type=int, default=0, help="chooses the pairs")
    parser.add_argument("--jobs", type=int, default=1)
    given = parser.parse_args()
    rng, numbered = random.Random(given.seed), list(enumerate(zoo.FAULTY))
    partners = {
        number: [other for other, second in numbered if can_be_paired(first, second)]
        for number, first in numbered
        if first.symptom in ("wrong", "input-changed")
    }
    able = [number for number, others in partners.items() if others]
    chosen = rng.sample(able, min(given.firsts, len(able)))
    pairs = {k: rng.sample(partners[k], min(given.seconds, len(partners[k]))) for k in chosen}
    properties = given.property or OF_THE_SUBJECT
    trials = Parallel(given.jobs)(
        delayed(trial)(k, pairs[k], given.cases, properties) for k in chosen
    )
    accepted = [each for each in trials if each[2]]
    print("could not be accepted:", {name: state for name, state, red in trials if not red})
    print(f"green: {sum(state == 'green' for _, state, _ in accepted)} of {len(accepted)}")
    outcomes = [outcome for _, _, red in accepted for outcome in red.values()]
    caught = sum(is_red for is_red, _ in outcomes)
    print(f"red again: {caught} of {len(outcomes)} pairs ({caught / len(outcomes):.1%})")
    print(f"of those, because the accepted case went stale: {sum(map(all, outcomes))}")


if __name__ == "__main__":
    main()

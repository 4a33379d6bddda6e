"""Does a change review fail each planted fault, and pass code that is only written differently?

python benchmarks/change_review.py faulty   each fault of the table zoo against its sound twin
python benchmarks/change_review.py equal    each sound allocator against the next of the same method
"""

import argparse
import sys
import time
from collections import defaultdict
from pathlib import Path

from allocheck.engine.audit import finished, review_change
from allocheck.engine.results import AuditResult
from allocheck.engine.state import AuditState
from allocheck.functions.audit import plan_for
from allocheck.open_subject import open_checker
from allocheck.options import Options

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import zoo
from zoo.twins import review_options, sound_twin


def review(member: zoo.Member, old: object, **given: object) -> AuditResult:
    member.reset()
    settings = {"like": old, "store": None, "fail_fast": True, **review_options(member), **given}
    options = Options.of(settings)
    with open_checker(member.function, options) as checker:
        # Without the trigger, which takes most of a short review's time and changes no verdict.
        audit = AuditState(checker, plan_for(options, checker, time.time()))
        result = finished(audit, review_change(audit, checker))
    print(f"{member.name}: exit code {result.exit_code}, {result.calls} calls", file=sys.stderr)
    return result


def faulty(seed: int) -> None:
    missed, only_cautions = [], []
    for member in zoo.FAULTY:
        result = review(member, sound_twin(member), seed=seed)
        if result.exit_code != 1:
            strict = review(member, sound_twin(member), seed=seed, strict=True)
            (only_cautions if strict.exit_code == 1 else missed).append(member.name)
    caught = len(zoo.FAULTY) - len(missed) - len(only_cautions)
    print(f"{caught} of {len(zoo.FAULTY)} faults fail the review")
    print(f"only under --strict: {only_cautions}; missed: {missed}")


def equal(seed: int) -> None:
    """A member that is alone in its method and conventions is paired with its twin."""
    alike = defaultdict(list)
    for member in zoo.SOUND:
        alike[repr(sorted(member.options.items()))].append(member)
    failed = []
    for members in alike.values():
        for member, other in zip(members, [*members[1:], None], strict=True):
            result = review(member, other.function if other else sound_twin(member), seed=seed)
            if not result.passed:
                failed.append((member.name, other.name if other else "twin", result.exit_code))
    print(f"{len(zoo.SOUND) - len(failed)} of {len(zoo.SOUND)} equal pairs pass; not: {failed}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["faulty", "equal"])
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    {"faulty": faulty, "equal": equal}[given.what](given.seed)

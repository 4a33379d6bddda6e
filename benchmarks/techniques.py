"""What steering and the subject's constants each add to the search.

python benchmarks/techniques.py --seeds 1

Only the search runs, on the four checks that find nearly all faults, and stops at the first defect.
"""

import argparse
import itertools
import statistics
import sys
import tempfile
import time
from pathlib import Path

from allocheck.engine.search import Techniques, search_for_violations, techniques
from allocheck.engine.state import AuditState
from allocheck.functions.audit import plan_for
from allocheck.open_subject import open_checker
from allocheck.options import Options
from allocheck.subjects.loading import load_function

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import zoo
from zoo.narrow import narrow_faults

CHECKS = ("well-formed", "input-unchanged", "agreement", "determinism")


def calls_to_first_defect(function, given: dict, seed: int) -> int | None:
    run = {"properties": CHECKS, "seed": seed, "store": None, "fail_fast": True, "strict": True}
    options = Options.of({**given, **run})
    with open_checker(function, options) as checker:
        audit = AuditState(checker, plan_for(options, checker, time.time()))
        search_for_violations(audit)
    return audit.log.calls_to_first_defect


def on_the_zoo(seed: int):
    for member in zoo.FAULTY:
        member.reset()
        yield member.name, calls_to_first_defect(member.function, member.options, seed)


def on_narrow_faults(seed: int):
    for fault in narrow_faults(seed):
        with tempfile.TemporaryDirectory() as folder:
            function = load_function(fault.write(Path(folder)))
            yield fault.name, calls_to_first_defect(function, fault.options, seed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    seeds = range(parser.parse_args().seeds)
    for steering, constants in itertools.product((True, False), repeat=2):
        techniques.set(Techniques(steering, constants))
        for sweep in (on_narrow_faults, on_the_zoo):
            found = [row for seed in seeds for row in sweep(seed)]
            calls = [count for _, count in found if count is not None]
            print(
                f"steering {steering}, constants {constants}, {sweep.__name__}: {len(calls)} of "
                f"{len(found)} caught, in a median of {statistics.median(calls):g} calls; missed "
                f"{[name for name, count in found if count is None]}",
                flush=True,
            )

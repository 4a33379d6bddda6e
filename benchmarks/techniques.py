"""What steering and the subject's constants each add to the search.

python benchmarks/techniques.py --seeds 1

Only the search runs, on the four checks that find nearly all faults, and stops at the first defect.
"""

import argparse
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
from zoo.computed_thresholds import computed_thresholds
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


def on_computed_thresholds(seed: int):
    for name, (source, options) in computed_thresholds(seed).items():
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "subject.py").write_text(source, encoding="utf-8")
            function = load_function(f"{Path(folder, 'subject.py')}:allocate")
            yield name, calls_to_first_defect(function, options, seed)


SWEEPS = {"computed": on_computed_thresholds, "narrow": on_narrow_faults, "zoo": on_the_zoo}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--faults", nargs="+", choices=SWEEPS, default=list(SWEEPS))
    arguments = parser.parse_args()
    seeds = range(arguments.seeds)
    for steering, constants in ((True, True), (False, True), (True, False)):
        techniques.set(Techniques(steering, constants))
        for sweep in map(SWEEPS.get, arguments.faults):
            found = [row for seed in seeds for row in sweep(seed)]
            calls = [count for _, count in found if count is not None]
            print(
                f"steering {steering}, constants {constants}, {sweep.__name__}: {len(calls)} of "
                f"{len(found)} caught, in a median of {statistics.median(calls or [0]):g} calls, "
                f"{sum(count <= 300 for count in calls)} within 300; missed "
                f"{[name for name, count in found if count is None]}",
                flush=True,
            )

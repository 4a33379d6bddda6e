"""What `--like auto` makes of the zoo, and what it costs.

python benchmarks/identification.py [sound] [faults] [--only TEXT]

Each member gets only the options that no answer can tell: a fixed matrix, the factors, and a
measure of the user's own. A name is right if it gives the declared method's figures.
"""

import argparse
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np

import allocheck
from allocheck.common.seeded_random import SeededRandom
from allocheck.counterexamples.generate.drawing import in_form
from allocheck.counterexamples.generate.space import Space
from allocheck.counterexamples.generate.supply import TableSupply
from allocheck.engine.search import search_for_violations
from allocheck.engine.state import AuditState
from allocheck.functions.audit import plan_for
from allocheck.identify.probe import Probe
from allocheck.open_subject import open_checker
from allocheck.options import Options
from allocheck.properties.case import Case
from allocheck.properties.laws.implementation import agreement
from allocheck.subjects.function import FunctionRunner

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import zoo
from zoo import forms

CHECKS = ("well-formed", "input-unchanged", "agreement", "determinism", "full-allocation")


def cannot_be_told(member) -> dict:
    options = member.options
    kept = ["correlation", "factors", "allow_indefinite", "tolerance", "random", "draws"]
    kept += ["measure"] if not isinstance(options.get("measure"), str) else []
    return {name: options[name] for name in kept if options.get(name) is not None}


def probed(member) -> tuple[dict, int, float]:
    """The options found, and the calls and CPU seconds that it took."""
    member.reset()
    started = time.process_time()
    with mock.patch.object(FunctionRunner, "send", autospec=True, side_effect=_SEND) as send:
        options = Probe(member.function, cannot_be_told(member)).run().options
    return options, send.call_count, time.process_time() - started


_SEND = FunctionRunner.send


def has_the_same_figures(member, found: dict) -> bool:
    with (
        open_checker(member.function, Options.of(member.options)) as declared,
        open_checker(member.function, Options.of(found)) as named,
    ):
        space = Space.of(declared)
        for number, source in enumerate(TableSupply(1).ordinary(space, 40, ())):
            table = in_form(source.table(space), space, SeededRandom(number))
            if table is None or (table.portfolio.weights is not None and not named.weighted):
                continue
            case = Case(table.portfolio, table.alpha)
            holds = declared.judge(agreement, case).status == "holds"
            if holds and named.judge(agreement, case).fails:
                return False
    return True


def fails(member, found: dict, cases: int) -> bool:
    """Only the search runs, and stops at the first defect. Without a claim it judges all laws."""
    member.reset()
    checks = CHECKS if "like" in found else None
    run = {"properties": checks, "cases": cases, "store": None, "fail_fast": True}
    options = Options.of({**found, **run})
    with open_checker(member.function, options) as checker:
        audit = AuditState(checker, plan_for(options, checker, time.time()))
        search_for_violations(audit)
    return audit.log.calls_to_first_defect is not None


def shown(found: dict) -> str:
    return " ".join(f"{k}={v}" for k, v in found.items() if not callable(v))


def on_sound(members, cases: int) -> None:
    costs, failed, unnamed, misnamed = [], [], [], []
    for member in members:
        found, calls, seconds = probed(member)
        costs.append((calls, seconds))
        if "like" not in found:
            unnamed.append(member.name)
        elif "like" in member.options and not has_the_same_figures(member, found):
            misnamed.append(member.name)
        if cases and fails(member, found, cases):
            failed.append(member.name)
        print(f"{member.name}: {shown(found)} ({calls} calls, {seconds:.1f} s)", flush=True)
    calls, seconds = np.transpose(costs)
    print(f"{len(costs)} sound: failed {failed}, wrong name {misnamed}, no name {unnamed}")
    print(f"calls: median {np.median(calls):g}, most {calls.max():g}")
    print(f"CPU seconds: median {np.median(seconds):.1f}, most {seconds.max():.1f}")


def on_faults(members, cases: int) -> None:
    caught, costs = 0, []
    for member in members:
        try:
            found, calls, seconds = probed(member)
        except allocheck.InputError as error:
            print(f"stopped, {member.name}: {error}", flush=True)
            continue
        costs.append((calls, seconds))
        if fails(member, found, cases):
            caught += 1
            print(
                f"caught, {member.name}: {shown(found)} ({calls} calls, {seconds:.1f} s)",
                flush=True,
            )
        else:
            print(f"passed, {member.name}: {shown(found)}", flush=True)
    calls, seconds = np.max(costs, axis=0)
    print(f"{caught} of {len(members)} faults caught; at most {calls:g} calls and {seconds:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["sound", "faults"])
    parser.add_argument("--only", default="", help="members whose name has this text")
    parser.add_argument("--cases", type=int, default=200, help="0 leaves out the sound audits")
    given = parser.parse_args()
    sound, faulty = [*zoo.SOUND, *zoo.UNDER_CONVENTIONS, *forms.SOUND], [*zoo.FAULTY, *forms.FAULTY]
    for part, run, members in (("sound", on_sound, sound), ("faults", on_faults, faulty)):
        if part in given.parts:
            run([each for each in members if given.only in each.name], given.cases)

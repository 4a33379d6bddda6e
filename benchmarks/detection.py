"""What the search catches, and whether it cries wolf. All audits use the default settings.

python benchmarks/detection.py faulty --seeds 10   the zoo's planted faults, beside plain Hypothesis
python benchmarks/detection.py narrow --seeds 10   faults with seeded triggers: calls, trigger, line
python benchmarks/detection.py sound --seeds 50    the zoo's sound allocators and built-in methods
python benchmarks/detection.py forms --seeds 10    the faulty allocators of the other forms of input
python benchmarks/detection.py sound-forms --seeds 20   and their sound ones
python benchmarks/detection.py table --seeds 10    the verdict table, cell for cell

With --strict, `faulty` and `forms` also count a fault as caught where it is only a caution.
"""

import argparse
import statistics
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

from joblib import Parallel, delayed
from plain_hypothesis import plain_test

import allocheck
from allocheck.allocators.registry import METHODS
from allocheck.properties.registry import PROPERTIES
from allocheck.subjects.loading import load_function

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import verdict_table
import zoo
from zoo import forms
from zoo.narrow import NarrowFault, narrow_faults

# The axioms of a claimed measure never call the subject, so the long sweep leaves them out.
OF_THE_SUBJECT = [name for name, entry in PROPERTIES.items() if entry.group != "measure"]
FEW_CALLS = 200
SOUND = [*zoo.SOUND, *zoo.UNDER_CONVENTIONS]


def catch(index: int, seed: int, strict: bool) -> tuple[str, int | None, int | None]:
    """The calls that each search took to its first finding; None where it found nothing."""
    member = zoo.FAULTY[index]
    member.reset()
    result = allocheck.audit(
        member.function, seed=seed, store=None, fail_fast=True, strict=strict, **member.options
    )
    member.reset()
    plain = plain_test(member.function, member.options, seed)
    ours = result.calls_to_first_finding if result.exit_code == 1 else None
    return member.name, ours, plain.calls if plain.failed else None


def plain_alarm(index: int, seed: int) -> bool:
    member = zoo.SOUND[index]
    return plain_test(member.function, member.options, seed).failed


def faulty(run: Parallel, seeds: range, strict: bool = False) -> None:
    members = range(len(zoo.FAULTY))
    found = list(run(delayed(catch)(k, seed, strict) for seed in seeds for k in members))
    print(f"{len(zoo.FAULTY)} faulty allocators on {len(seeds)} seeds")
    for column, search in enumerate(("allocheck", "plain Hypothesis"), 1):
        calls = [row[column] for row in found if row[column] is not None]
        print(
            f"{search}: {len(calls)} of {len(found)} caught ({len(calls) / len(found):.1%}); "
            f"median calls to the first finding, where caught: {statistics.median(calls):g}"
        )
    alarms = list(run(delayed(plain_alarm)(k, s) for s in seeds for k in range(len(zoo.SOUND))))
    print(f"plain Hypothesis also fails {sum(alarms)} of {len(alarms)} tests of sound allocators")
    print("allocheck missed:", dict(Counter(name for name, ours, _ in found if ours is None)))


def explain(fault: NarrowFault, seed: int) -> tuple[int | None, bool, bool]:
    """The calls to the first finding, and whether its trigger and its first line are right."""
    with tempfile.TemporaryDirectory() as folder:
        subject = load_function(fault.write(Path(folder)))
        result = allocheck.audit(subject, seed=seed, store=None, fail_fast=True, **fault.options)
    if result.exit_code != 1:
        print(f"seed {seed}, {fault.name} ({fault.place}): missed", flush=True)
        return None, False, False
    finding = result.findings[0]
    right_trigger = fault.is_its_trigger(finding.trigger)
    if not right_trigger:
        print(f"seed {seed}, {fault.name}: {finding.trigger} Right: {fault.triggers}", flush=True)
    right_line = [each.line for each in finding.lines[:1]] == [fault.line]
    return result.calls_to_first_finding, right_trigger, right_line


def narrow(run: Parallel, seeds: range) -> None:
    found = list(run(delayed(explain)(f, seed) for seed in seeds for f in narrow_faults(seed)))
    caught = [calls for calls, _, _ in found if calls is not None]
    counts = {
        "caught": len(caught),
        f"caught within {FEW_CALLS} calls": sum(calls <= FEW_CALLS for calls in caught),
        "with the right trigger": sum(trigger for _, trigger, _ in found),
        "with the faulty line first": sum(line for _, _, line in found),
    }
    print(f"{len(found)} narrow faults from {len(seeds)} seeds")
    for what, count in counts.items():
        print(f"{what}: {count} ({count / len(found):.1%})")


def clear(subject: int | str, seed: int) -> tuple[str, int, int]:
    """The exit code, and the fewest cases behind any `holds`."""
    member = None if isinstance(subject, str) else SOUND[subject]
    options = {"properties": OF_THE_SUBJECT, **(member.options if member else {})}
    result = allocheck.audit(
        member.function if member else subject, seed=seed, store=None, **options
    )
    fewest = min(each.cases for each in result.results if each.verdict == "holds")
    return member.name if member else subject, result.exit_code, fewest


def sound(run: Parallel, seeds: range) -> None:
    subjects = [*range(len(SOUND)), *METHODS]
    print(f"{len(SOUND)} sound allocators and {len(METHODS)} built-in methods")
    alarms = 0
    for seed in seeds:
        audits = list(run(delayed(clear)(subject, seed) for subject in subjects))
        failed = [(name, code) for name, code, _ in audits if code]
        alarms += len(failed)
        fewest = min(cases for _, _, cases in audits)
        print(f"seed {seed}: not passed {failed}; fewest cases for holds {fewest}", flush=True)
    print(f"{alarms} of {len(subjects) * len(seeds)} audits did not pass")


def audit_in_form(
    group: str, index: int, seed: int, strict: bool
) -> tuple[str, str, int, int | None]:
    member = getattr(forms, group)[index]
    options = {"fail_fast": True} if group == "FAULTY" else {"properties": OF_THE_SUBJECT}
    result = allocheck.audit(
        member.function, seed=seed, store=None, strict=strict, **options, **member.options
    )
    return member.kind, member.name, result.exit_code, result.calls_to_first_finding


def in_forms(group: str, run: Parallel, seeds: range, strict: bool = False) -> None:
    members, wanted = range(len(getattr(forms, group))), 1 if group == "FAULTY" else 0
    found = list(
        run(delayed(audit_in_form)(group, k, seed, strict) for seed in seeds for k in members)
    )
    for form in dict.fromkeys(kind for kind, *_ in found):
        audits = [row[1:] for row in found if row[0] == form]
        wrong = Counter(name for name, code, _ in audits if code != wanted)
        calls = [calls for _, _, calls in audits if calls is not None]
        outcome = "passed"
        if group == "FAULTY":
            outcome = f"caught, in a median of {statistics.median(calls):g} calls"
        print(
            f"{form}: {len(audits) - wrong.total()} of {len(audits)} {outcome}; not: {dict(wrong)}"
        )


def wrong_cells(method: str, seed: int) -> list[tuple[str, str, int]]:
    expected = verdict_table.verdicts_of(method)
    result = allocheck.audit(
        method, properties=list(expected), seed=seed, store=None, **verdict_table.options_of(method)
    )
    return [(method, name, seed) for name in expected if result[name].verdict != expected[name]]


def table(run: Parallel, seeds: range) -> None:
    audits = run(delayed(wrong_cells)(m, seed) for seed in seeds for m in verdict_table.ALL_METHODS)
    wrong = [cell for cells in audits for cell in cells]
    cells = len(verdict_table.ALL_METHODS) * len(verdict_table.ROWS) * len(seeds)
    print(f"{cells - len(wrong)} of {cells} cells right on {len(seeds)} seeds; wrong: {wrong}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    sweeps = {"faulty": faulty, "narrow": narrow, "sound": sound, "table": table}
    sweeps |= {"forms": partial(in_forms, "FAULTY"), "sound-forms": partial(in_forms, "SOUND")}
    parser.add_argument("what", choices=list(sweeps))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--strict", action="store_true", help="a caution fails the audit too")
    given = parser.parse_args()
    if given.strict and given.what not in ("faulty", "forms"):
        parser.error("--strict is for `faulty` and `forms`; leave it out")
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    strictness = {"strict": True} if given.strict else {}
    sweeps[given.what](Parallel(given.jobs), seeds, **strictness)

"""Whether what a finding says survives a hostile reader: python benchmarks/explanations.py.

Each faulty allocator of the zoo is audited. A trigger that says "only" is then attacked with cases
from tests/zoo/refuting.py, whose generator the audit does not use.
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import allocheck
from allocheck.engine.results import Finding
from allocheck.open_subject import open_checker
from allocheck.options import Options
from allocheck.properties.registry import PROPERTIES
from allocheck.subjects.loading import load_function

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import zoo
from zoo import forms
from zoo.narrow import narrow_faults
from zoo.refuting import refute


def subjects(folder: Path, seed: int) -> Iterator[tuple[zoo.Member, set[tuple[str, int]]]]:
    """Each with its faulty lines."""
    yield from ((member, zoo.faulty_lines(member)) for member in (*zoo.FAULTY, *forms.FAULTY))
    for fault in narrow_faults(seed):
        function = load_function(fault.write(folder))
        lines = {(Path(function.__code__.co_filename).name, fault.line)}
        yield zoo.Member(fault.name, function, fault.options, "narrow"), lines


def attacked(member: zoo.Member, finding: Finding, cases: int, seed: int) -> str:
    """What became of a trigger that says "only"."""
    lead = finding.properties[0]
    entry = PROPERTIES[lead if lead in ("well-formed", "input-unchanged") else "agreement"]
    with open_checker(member.function, Options.of(member.options)) as checker:
        example = checker.judge(entry, finding.evidence.case)
        try:
            case, judged = refute(
                finding.trigger,
                checker,
                entry,
                lambda found: found.fails and found.failure == example.failure,
                cases,
                seed,
            )
        except KeyError:
            return "not understood"
    if case is not None:
        print(f"    refuted by {case.portfolio} at the level {case.alpha}")
    return "refuted" if case else "survived" if judged else "not attacked"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=300, help="against each trigger")
    parser.add_argument("--every", type=int, default=1, help="take only every n-th allocator")
    parser.add_argument("--only", nargs="*", help="take only allocators or kinds of these names")
    parser.add_argument("--no-edits", action="store_true")
    chosen = parser.parse_args()
    counts: Counter[str] = Counter()
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        for member, lines in list(subjects(Path(folder), chosen.seed))[
            chosen.seed % chosen.every :: chosen.every
        ]:
            if chosen.only and not {member.name, member.kind} & set(chosen.only):
                continue
            member.reset()
            options = {"seed": chosen.seed, "no_edits": chosen.no_edits, **member.options}
            started = time.process_time()
            result = allocheck.audit(member.function, store=None, fail_fast=True, **options)
            seconds.append(time.process_time() - started)
            defects = [each for each in result.findings if each.kind == "defect"]
            if not defects:
                print(f"{member.name}: not caught")
            counts["faults caught"] += bool(defects)
            for edit in [edit for each in defects for edit in each.edits][:1]:
                counts["faults with an edit"] += 1
                on_the_line = (Path(edit.file).name, edit.line) in lines
                counts["  of those, with the first edit on the faulty line"] += on_the_line
            for finding in defects:
                print(f"{member.name} ({seconds[-1]:.1f} s): {finding.trigger} {finding.trials}")
                kind = (finding.trigger or "no trigger").split()[0].strip(":")
                counts[_KINDS.get(kind, "triggers that say what was seen")] += 1
                if kind == "Only":
                    outcome = attacked(member, finding, chosen.cases, chosen.seed)
                    counts[f"  of those, {outcome}"] += 1
                    if outcome != "survived":
                        print(f"    {outcome}", flush=True)
    print(f"{len(seconds)} faulty allocators; median CPU {statistics.median(seconds):.1f} s")
    print(*(f"{what}: {count}" for what, count in counts.items()), sep="\n")
    return int(counts["  of those, refuted"] > 0)


_KINDS = {"Only": 'triggers that say "only"', "General": "general", "no": "with no trigger"}

if __name__ == "__main__":
    sys.exit(main())

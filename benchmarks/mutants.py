"""The share of automatic mutants of the zoo's sound allocators that an audit catches.

python benchmarks/mutants.py --sample 120   a seeded sample; survivors are printed as diffs
"""

import argparse
import ast
import difflib
import inspect
import random
import re
import sys
import tempfile
from pathlib import Path

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names
from joblib import Parallel, delayed

import allocheck

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import zoo
from zoo import core, sound

# Bit operations and `is` on numbers nearly always fail at once, which would flatter the share.
LEFT_OUT = re.compile(r"_(BitOr|BitAnd|BitXor|LShift|RShift|Is|IsNot|Invert)$|Variable|Decorator")
OPERATORS = [name for name in operator_names() if not LEFT_OUT.search(name)]
SECONDS_FOR_A_CALL = 20


def standalone(member: zoo.Member) -> str:
    """The allocator in one file, with only those steps of `core` that it uses."""
    own = ast.parse(inspect.getsource(member.function)).body[0]
    own.decorator_list = []
    source = ast.unparse(own).replace("core.", "")
    modules = [ast.parse(inspect.getsource(module)).body for module in (core, sound)]
    steps = {node.name: node for node in modules[0] if isinstance(node, ast.FunctionDef)}
    used, waiting = set(), re.findall(r"core\.(\w+)", ast.unparse(own))
    while waiting:
        if (name := waiting.pop()) in steps and name not in used:
            used.add(name)
            waiting += [node.id for node in ast.walk(steps[name]) if isinstance(node, ast.Name)]
    lines = (ast.unparse(node) for body in modules for node in body)
    imports = [line for line in lines if re.match(r"(import|from) (?!zoo)", line)]
    imports = [line for line in imports if "pandas" not in line or "pd." in source]
    needed = [ast.unparse(node) for name, node in steps.items() if name in used]
    return "\n".join([*dict.fromkeys(imports), *needed, source, ""])


def mutations(source: str) -> list[tuple[str, int]]:
    nodes = list(ast_nodes(get_ast(source)))
    found = []
    for name in OPERATORS:
        operator = get_operator(name)()
        count = sum(1 for node in nodes for _ in operator.mutation_positions(node))
        found += [(name, occurrence) for occurrence in range(count)]
    return found


def try_mutant(index: int, operator: str, occurrence: int, seed: int) -> tuple[str, str]:
    """The outcome, and the mutant as a diff."""
    member = zoo.SOUND[index]
    source = standalone(member)
    mutant = mutate_code(source, get_operator(operator)(), occurrence)
    changes = difflib.unified_diff(
        source.splitlines(), mutant.splitlines(), member.name, operator, n=1, lineterm=""
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mutant.py")
        path.write_text(mutant, encoding="utf-8")
        try:
            result = allocheck.audit(
                f"{path}:{member.function.__name__}",
                seed=seed,
                store=None,
                fail_fast=True,
                timeout=SECONDS_FOR_A_CALL,
                **member.options,
            )
        except allocheck.InputError:
            return "cannot be imported", ""
    outcome = {0: "survived", 1: "caught", 3: "inconclusive"}[result.exit_code]
    if outcome == "caught" and result["well-formed"].verdict == "violated":
        outcome = "caught failing"
    return outcome, "\n".join(changes)


def main(sample: int, seed: int, jobs: int) -> None:
    every = [
        (index, *mutation)
        for index, member in enumerate(zoo.SOUND)
        for mutation in mutations(standalone(member))
    ]
    chosen = random.Random(seed).sample(every, min(sample, len(every)))
    outcomes = []
    run = Parallel(jobs, return_as="generator")
    for outcome, diff in run(delayed(try_mutant)(*each, seed) for each in chosen):
        outcomes.append(outcome)
        if outcome in ("survived", "inconclusive"):
            print(f"{outcome}:\n{diff}\n", flush=True)
    valid = len(outcomes) - outcomes.count("cannot be imported")
    failing = outcomes.count("caught failing")
    caught = outcomes.count("caught") + failing
    print(
        f"{len(chosen)} of {len(every):,} mutants tried, {valid} of them valid. "
        f"{caught} caught ({caught / valid:.0%}), {failing} of them by an error or a NaN; "
        f"{outcomes.count('inconclusive')} inconclusive; {outcomes.count('survived')} survived"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--sample", type=int, default=120)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    main(**vars(parser.parse_args()))

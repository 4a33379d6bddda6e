"""Public libraries, through the adapters in examples/, with only their method declared.

python benchmarks/libraries.py --seeds 10

Needs `pip install shortfall skfolio creditriskengine`.
Exits with 1 if any verdict is not the expected one.
"""

import argparse
import time
from importlib import metadata
from pathlib import Path

import allocheck
from allocheck.subjects.loading import load_function

EXAMPLES = Path(__file__).parents[1] / "examples"
# The library, the adapter, its method, and the exit code that is right.
ADAPTERS = (
    ("shortfall", "shortfall_parametric.py:volatility", "euler-std volatility-sample", 0),
    ("shortfall", "shortfall_parametric.py:normal_var", "euler-std std-sample", 0),
    ("shortfall", "shortfall_parametric.py:normal_es", "euler-std normal-es-sample", 0),
    ("shortfall", "shortfall_component_var.py:normal_var", "euler-std", 0),
    ("shortfall", "shortfall_component_var.py:normal_es", "euler-std normal-es", 0),
    ("skfolio", "skfolio_std.py:allocate", "euler-std volatility-sample", 0),
    ("skfolio", "skfolio_std.py:with_a_small_step", "euler-std volatility-sample", 0),
    ("skfolio", "skfolio_cvar.py:allocate", "euler-es", 1),
)
# A function of one loan, with no adapter. Its economic capital has a floor at 0.
ASRF = "creditriskengine.portfolio.vasicek:economic_capital_asrf"
OF_ASRF = {"model": "asrf", "arg": "alpha=confidence"}
FLOORED = str(Path(__file__).with_name("floored_unexpected_loss.toml"))
FUNCTIONS = (
    ("creditriskengine", ASRF, "euler-var", 0, OF_ASRF | {"take": "var"}),
    (
        "creditriskengine",
        ASRF,
        "euler-var var-less-mean",
        1,
        OF_ASRF | {"take": "economic_capital"},
    ),
    ("creditriskengine", ASRF, FLOORED, 0, OF_ASRF | {"take": "economic_capital"}),
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="Only adapters with this in their name.")
    given, wrong = parser.parse_args(), 0
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    for library, adapter, method, right, options in (*((*x, {}) for x in ADAPTERS), *FUNCTIONS):
        if given.only not in adapter:
            continue
        function = load_function(adapter if options else str(EXAMPLES / adapter))
        started = time.process_time()
        results = [
            allocheck.audit(
                function, like=method, seed=seed, store=None, fail_fast=bool(right), **options
            )
            for seed in seeds
        ]
        others = [result for result in results if result.exit_code != right]
        wrong += len(others)
        print(
            f"{library} {metadata.version(library)}, {adapter} as {Path(method).name}: "
            f"{'defect found' if right else 'passed'} on {len(results) - len(others)} of "
            f"{len(results)} seeds; at most {max(len(each.cautions) for each in results)} "
            f"cautions; {(time.process_time() - started) / len(results):.0f} CPU seconds each",
            flush=True,
        )
        for result in others:
            first = next((each for each in result.results if each.fails()), None)
            cause = f"{first.property}: {first.summary}" if first else ""
            print(f"  seed {result.seed}: exit code {result.exit_code}. {cause}", flush=True)
            if first and first.evidence:
                print(f"  on {first.evidence.case.portfolio.pnl[:20].tolist()}", flush=True)
    return 1 if wrong else 0


if __name__ == "__main__":
    raise SystemExit(main())

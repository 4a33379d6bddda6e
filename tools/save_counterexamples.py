"""Write counterexamples/saved/ again: one case for each x of the verdict tables, and the paper's.

python tools/save_counterexamples.py
"""

import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import allocheck
from allocheck.counterexamples import store
from allocheck.engine.confirm import Candidate, confirm
from allocheck.open_subject import open_checker
from allocheck.options import Options
from allocheck.properties.case import Case
from allocheck.properties.registry import find_property

ROOT = Path(__file__).parent.parent
SAVED = ROOT / "counterexamples" / "saved"

sys.path.append(str(ROOT / "tests"))
from verdict_table import ALL_METHODS, CREDIT_LIMITS, CREDIT_OPTIONS, options_of, verdicts_of  # noqa: E402


def save_table(methods: Sequence[str] = ALL_METHODS) -> None:
    for method in methods:
        broken = [name for name, verdict in verdicts_of(method).items() if verdict == "violated"]
        for result in allocheck.audit(
            method, properties=broken, store=None, **options_of(method)
        ).results:
            store.save(result.evidence, SAVED / "table")


def save_paper() -> None:
    names = ["X1", "X2"]
    losses = [[-200, -100], [-200, 0], [0, -100], [0, 0]]
    first = allocheck.Portfolio(losses, np.outer([3, 397], [3, 397]).ravel(), names)
    # Example 2 holds for any symmetric X1; four values make it a table.
    outcomes = [[x, x, x, -x if x <= 0 else -2 * x] for x in (-2, -1, 1, 2)]
    second = allocheck.Portfolio(outcomes, [3, 97, 97, 3], ["X1a", "X1b", "X1c", "X2"])
    cases = {
        "independent-monotonicity": Case(first, 0.99),
        "monotonicity": Case(second, 0.99),
        "no-gaming": Case(first, 0.99, (1,), payment=np.array([101.0, 0, 101, 0])),
    }
    with open_checker("euler-var", Options(alpha=0.99)) as checker:
        for name, case in cases.items():
            entry = find_property(name)
            store.save(
                confirm(checker, Candidate(entry, checker.judge(entry, case))).example,
                SAVED / "paper",
            )


def save_credit() -> None:
    """Each limit of a method on loan books. The paper's two loans show that of monotonicity."""
    for method, model in CREDIT_LIMITS:
        with open_checker(method, Options(alpha=0.99, model=model)) as checker:
            two = {"ead": [200, 100], "pd": [0.0075] * 2, "lgd": [1, 1], "rho": [0, 0]}
            book = checker.form.portfolio(
                {k: np.array(x, float) for k, x in two.items()}, ("X1", "X2")
            )
            entry = find_property("monotonicity")
            found = checker.judge(entry, Case(book, 0.99))
            cases = (
                {entry.name: confirm(checker, Candidate(entry, found)).example}
                if found.violated
                else {}
            )
        for result in allocheck.audit(method, model=model, store=None, **CREDIT_OPTIONS).results:
            if result.evidence:
                store.save(cases.get(result.property, result.evidence), SAVED / "credit")


if __name__ == "__main__":
    shutil.rmtree(SAVED, ignore_errors=True)
    save_table()
    save_paper()
    save_credit()

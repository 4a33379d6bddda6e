"""Loan books: the speed of the references, and audits of simulations.

python benchmarks/credit.py speed
python benchmarks/credit.py simulations --audits 200

Exits with 1 if a sound simulation raises an alarm.
"""

import argparse
import statistics
import sys
import time
from collections import Counter
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import numpy as np
from scipy.stats import norm

import allocheck
from allocheck.allocators.form_measures import named_in
from allocheck.forms import named_form

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from zoo import simulations


def book_of(count: int, seed: int) -> dict[str, np.ndarray]:
    """Whole losses of 1 to 20, PDs of 0.03% to 10%, and Basel's range of correlations."""
    rng = np.random.default_rng(seed)
    return {
        "ead": 2.0 * rng.integers(1, 21, count),
        "pd": 10 ** rng.uniform(-3.5, -1, count),
        "lgd": np.full(count, 0.5),
        "rho": rng.uniform(0.12, 0.24, count),
    }


def bare_asrf(ead, pd, lgd, rho):
    return ead * lgd * norm.cdf((norm.ppf(pd) + np.sqrt(rho) * norm.ppf(0.999)) / np.sqrt(1 - rho))


def seconds(work) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def speed() -> None:
    """The median of five books, each new, since the references remember the last ones."""
    sizes = (("gauss", "es", 100), ("gauss", "es", 1000), ("asrf", "var", 10**6))
    for model, measure, count in sizes:
        form, names = named_form("credit", model=model), tuple(map(str, range(count)))
        reference, books = named_in(form, "euler", measure), [book_of(count, k) for k in range(5)]
        portfolios = [form.portfolio(book, names) for book in books]
        own = statistics.median(seconds(partial(reference.allocate, x, 0.999)) for x in portfolios)
        line = f"{model} {measure} shares of {count:,} loans: {own:.3f} CPU seconds"
        if model == "asrf":
            bare = statistics.median(seconds(partial(bare_asrf, **book)) for book in books)
            line += f"; scipy.stats.norm alone: {bare:.3f}"
        print(line, flush=True)


def audits_of_simulations(audits: int, first_seed: int) -> int:
    biased = [partial(maker, bias=1.02) for maker in simulations.BIASED]
    alarms = 0
    for title, makers, count in (
        ("Sound", simulations.SOUND, audits),
        ("2% high", biased, audits // 10),
    ):
        codes, calls = Counter(), []
        for seed, maker in enumerate(islice(cycle(makers), count), first_seed):
            function, options = maker(seed)
            result = allocheck.audit(function, **options, seed=seed, store=None)
            codes[result.exit_code] += 1
            calls.append(result.calls)
            if result.exit_code != (makers is biased):
                odd = next(
                    (x for x in result.results if x.verdict == "inconclusive" or x.fails()), None
                )
                why = odd and f"{odd.property}: {odd.note or odd.summary}"
                print(f"  {getattr(maker, 'func', maker).__name__}, seed {seed}: {why}", flush=True)
        alarms += codes[1] * (makers is not biased)
        print(
            f"{title}: {codes[0]} passed, {codes[1]} failed and {codes[3]} were inconclusive; "
            f"{statistics.median(calls):.0f} calls in the median, and {max(calls)} at most",
            flush=True,
        )
    return int(alarms > 0)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("speed", "simulations"))
    parser.add_argument("--audits", type=int, default=200, help="Of sound simulations.")
    parser.add_argument("--first-seed", type=int, default=0)
    given = parser.parse_args()
    if given.what == "simulations":
        return audits_of_simulations(given.audits, given.first_seed)
    speed()
    return 0


if __name__ == "__main__":
    raise SystemExit(main())

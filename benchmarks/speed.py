"""Speed and scale. Each figure is a ratio of two things measured side by side.

OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 python benchmarks/speed.py [PART ...]

The parts are allocation, stand_alone, libraries (needs skfolio and Riskfolio-Lib), shapley,
search, startup, memory (needs pyarrow and psutil) and jobs.
Without one, all but libraries run.

`against=PYTHON` compares the CPU time of a complete audit with that in another installation (not
on Windows). Install both with `pip install .`, so that both have compiled bytecode.
"""

import contextlib
import itertools
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import allocheck
from allocheck.subjects.loading import load_function

EXAMPLES = Path(__file__).parent.parent / "examples"
SOUND = f"{EXAMPLES / 'sound_es.py'}:allocate"
COMMAND = [sys.executable, "-m", "allocheck"]


def table(rows: int = 1_000_000, units: int = 100) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((rows, units))


def fastest(*tasks, repeats: int = 7) -> list[float]:
    """The best time of each, taken in turn so that a busy moment hits them alike."""
    best = [math.inf] * len(tasks)
    for _, (place, task) in itertools.product(range(repeats), enumerate(tasks)):
        started = time.perf_counter()
        task()
        best[place] = min(best[place], time.perf_counter() - started)
    return best


def extra_memory(task) -> int:
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def run(*words) -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(words, cwd=folder, check=True, capture_output=True)


def allocation() -> None:
    pnl, ones = table(), np.ones(100)
    weights, tenth = np.random.default_rng(1).random(len(pnl)), pnl[:100_000].copy()
    for method, alpha in itertools.product(("euler-es", "euler-var"), (0.99, 0.9)):

        def on(amounts, weights=None, method=method, alpha=alpha):
            return lambda: allocheck.allocate(
                method, allocheck.Portfolio(amounts, weights), alpha=alpha
            )

        single, even, weighted, short = fastest(
            lambda: pnl @ ones, on(pnl), on(pnl, weights), on(tenth)
        )
        memory = extra_memory(on(pnl))
        print(
            f"{method} at {alpha}: {even:.3f} s, "
            f"{even / single:.2f} single passes of {single:.3f} s; "
            f"extra memory {memory / pnl.nbytes:.1%}; weighted {weighted / even:.2f} times; "
            f"ten times the rows: {even / short:.1f} times the time, "
            f"{memory / extra_memory(on(tenth)):.1f} times the memory"
        )


def stand_alone() -> None:
    pnl, ones = table(), np.ones(100)
    rare_losses = np.minimum(pnl + 2.7, 0)
    shapes = {"random": pnl, "sorted": np.sort(pnl, axis=0), "mostly 0": rare_losses}
    for shape, amounts in shapes.items():
        tasks = {
            "euler-es with stand-alone": partial(
                allocheck.allocate, "euler-es", amounts, stand_alone=True
            ),
            "proportional": partial(allocheck.allocate, "proportional", amounts),
            "incremental": partial(allocheck.allocate, "incremental", amounts),
        }
        single, *times = fastest(partial(np.matmul, amounts, ones), *tasks.values(), repeats=3)
        passes = (f"{name} {t / single:.1f}" for name, t in zip(tasks, times, strict=True))
        print(f"{shape}, in single passes of {single:.3f} s: {', '.join(passes)}")


def libraries() -> None:
    pnl = table()
    skfolio = load_function(f"{EXAMPLES / 'skfolio_cvar.py'}:allocate")
    riskfolio = load_function(f"{EXAMPLES / 'riskfolio_cvar.py'}:allocate")
    even = np.full(len(pnl), 1 / len(pnl))
    theirs = fastest(lambda: skfolio(pnl, even, 0.99), lambda: riskfolio(pnl, 0.99), repeats=1)
    es, var = fastest(*(lambda m=m: allocheck.allocate(m, pnl) for m in ("euler-es", "euler-var")))
    print(
        f"skfolio {theirs[0]:.1f} s, Riskfolio-Lib {theirs[1]:.1f} s; euler-es {es:.3f} s is "
        f"{min(theirs) / es:.0f} times as fast as the faster, "
        f"euler-var {min(theirs) / var:.0f} times"
    )


def shapley() -> None:
    pnl, found = table(100_000, 12), {}

    def plain_loop() -> None:
        risk = {(): 0.0}
        for size in range(1, 13):
            for group in itertools.combinations(range(12), size):
                risk[group] = -np.partition(pnl[:, group].sum(axis=1), 1000)[:1000].mean()
        value = np.zeros(12)
        for group in risk:
            for unit in group:
                others = tuple(other for other in group if other != unit)
                value[unit] += (risk[group] - risk[others]) / (12 * math.comb(11, len(others)))
        found["plain"] = value

    def ours() -> None:
        found["ours"] = list(allocheck.allocate("shapley", pnl).allocation.values())

    plain, quick = fastest(plain_loop, ours, repeats=1)
    np.testing.assert_allclose(found["ours"], found["plain"])
    print(
        f"Shapley, 12 units by 100,000 rows: {quick:.1f} s, {plain / quick:.1f} times a plain loop"
    )


def search() -> None:
    from hypothesis import strategies as st
    from plain_hypothesis import plain_test

    function, shapes = load_function(SOUND), []

    def subject(pnl, probabilities, alpha):
        shapes.append(pnl.shape)
        return function(pnl, probabilities, alpha)

    # In a complete audit the properties share tables and calls; one property alone cannot.
    for scope in ({}, {"properties": "agreement"}):
        options = {"like": "euler-es", **scope}
        allocheck.audit(subject, store=None, cases=8, **options)
        shapes.clear()
        started = time.perf_counter()
        ours = sum(each.cases for each in allocheck.audit(subject, store=None, **options).results)
        ours /= time.perf_counter() - started
        same, started = st.sampled_from(shapes.copy()), time.perf_counter()
        plain = plain_test(subject, options, 0, examples=800, shapes=same).calls
        plain /= time.perf_counter() - started
        print(
            f"search, {scope or 'all properties'}: {ours:.0f} cases a second against {plain:.0f}, "
            f"{ours / plain:.1f} times"
        )
    (whole,) = fastest(lambda: run(*COMMAND, "audit", SOUND, "--like", "euler-es"), repeats=2)
    print(f"a complete audit from the command line: {whole:.1f} s")


def cpu_seconds_together(*commands: list[str]) -> list[float]:
    """Their children's included. They start at once, so that a busy machine slows them alike."""
    with tempfile.TemporaryDirectory() as root:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        started = [
            subprocess.Popen(words, cwd=tempfile.mkdtemp(dir=root), **quiet) for words in commands
        ]
        seconds = []
        for process in started:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            seconds.append(usage.ru_utime + usage.ru_stime)
    for process in started:
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
    return seconds


def against(python: str, seeds: int = 3) -> None:
    def in_process(seed: int) -> list[str]:
        imports = f"import sys; sys.path.insert(0, {str(EXAMPLES.resolve())!r}); import allocheck"
        audit = f"allocheck.audit(allocate, like='euler-es', store=None, seed={seed})"
        return ["-c", f"{imports}; from sound_es import allocate; assert {audit}.passed"]

    def from_the_command_line(seed: int) -> list[str]:
        return ["-m", "allocheck", "audit", SOUND, "--like", "euler-es", "--seed", str(seed)]

    pythons = sys.executable, os.path.abspath(python)
    for way in (in_process, from_the_command_line):
        pairs = [
            cpu_seconds_together(*([each, *way(seed)] for each in pythons)) for seed in range(seeds)
        ]
        ours, theirs = map(statistics.mean, zip(*pairs, strict=True))
        by_seed = ", ".join(f"{here / there:.2f}" for here, there in pairs)
        print(
            f"a complete audit {way.__name__.replace('_', ' ')}: {ours:.1f} CPU seconds against "
            f"{theirs:.1f}, {ours / theirs:.2f} times ({by_seed})"
        )


def startup() -> None:
    heavy, *ours = fastest(
        lambda: run(sys.executable, "-c", "import pandas, scipy.stats, hypothesis"),
        lambda: run(*COMMAND, "--help"),
        lambda: run(*COMMAND, "list"),
        repeats=5,
    )
    print(
        f"--help {ours[0] / heavy:.2f} and list {ours[1] / heavy:.2f} of the imports' {heavy:.2f} s"
    )


def memory() -> None:
    import psutil
    import pyarrow
    import pyarrow.parquet

    with tempfile.TemporaryDirectory() as folder:
        random = np.random.default_rng(0)
        columns = {f"unit{k}": random.standard_normal(1_000_000) for k in range(100)}
        pyarrow.parquet.write_table(pyarrow.table(columns), Path(folder, "large.parquet"))
        for subject in (["euler-var"], [SOUND, "--like", "euler-es"]):
            started, peak = time.perf_counter(), 0
            words = [*COMMAND, "audit", *subject, "--data", "large.parquet"]
            audit = psutil.Popen(
                words, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            while audit.poll() is None:
                with contextlib.suppress(psutil.Error):
                    family = [audit, *audit.children(recursive=True)]
                    peak = max(peak, sum(each.memory_info().rss for each in family))
                time.sleep(0.02)
            print(
                f"data audit of {Path(subject[0]).name}: exit {audit.returncode}, "
                f"{time.perf_counter() - started:.0f} s, "
                f"all processes peak at {peak / 8e8:.2f} tables"
            )


def jobs() -> None:
    with tempfile.TemporaryDirectory() as folder:
        slow = Path(folder, "slow.py")
        slow.write_text(
            (EXAMPLES / "sound_es.py").read_text()
            + "\nimport time\ndef slow(pnl, probabilities, alpha):\n"
            "    until = time.process_time() + 0.02\n"
            "    while time.process_time() < until: pass\n"
            "    return allocate(pnl, probabilities, alpha)\n"
        )
        words = [*COMMAND, "audit", f"{slow}:slow", "--like", "euler-es", "--jobs"]
        one, two = fastest(lambda: run(*words, "1"), lambda: run(*words, "2"), repeats=1)
    print(f"20 ms a call: one job {one:.0f} s, two jobs {two:.0f} s, {one / two:.2f} times as fast")


PARTS = {
    part.__name__: part
    for part in (allocation, stand_alone, shapley, search, startup, memory, jobs)
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        name, *arguments = part.split("=", 1)
        (PARTS | {"libraries": libraries, "against": against})[name](*arguments)

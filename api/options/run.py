"""The options that describe a run: what is tried, where, and which files it writes."""

# ruff: noqa: RUF009 (`option` returns a dataclass field)
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from allocheck.common import defaults
from allocheck.common.defaults import LEAST_PORTFOLIOS, LEAST_RESAMPLES, MOST_PORTFOLIOS
from allocheck.options import kinds
from allocheck.options.declaration import option, switch
from allocheck.options.kinds import COUNT, PATH, POSITIVE, TEXT, TEXTS

PathLike = str | os.PathLike[str]
MOST_RESAMPLES = 100_000


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    properties: Sequence[str] = option(
        TEXTS,
        "NAME",
        "Judge only this; repeatable. all takes everything.",
        "audit judge",
        (),
        key="property",
    )
    data: Any = option(
        kinds.DATA,
        "FILE",
        "Also judge this portfolio, and cases derived from it.",
        "audit compare allocate",
    )
    asset_weights: Any = option(
        kinds.DATA,
        "FILE",
        "The assets' weights by name, where the data has none.",
        "audit compare allocate",
    )
    data_sign: str | None = option(
        kinds.choice("pnl", "loss"),
        None,
        "The file's sign, where it differs from --sign.",
        "audit compare allocate",
    )
    cases: int = option(
        COUNT,
        "N",
        "Cases for each property; 4 N for the cheapest checks. Default: 200.",
        "audit",
        defaults.DEFAULT_CASES,
        last_wins=True,
    )
    calls: int | None = option(
        COUNT,
        "N",
        "For slow subjects: make at most about N calls, the most telling first.",
        "audit",
        last_wins=True,
    )
    seed: int | str = option(
        kinds.SEED,
        "S|random",
        "Default: 0. random explores, and prints its seed.",
        "audit export compare",
        defaults.DEFAULT_SEED,
        last_wins=True,
        help_for={
            "export": "Gives other amounts. Default: 0.",
            "compare": "Of the resamples. Default: 0.",
        },
    )
    time_limit: float | None = option(
        POSITIVE, "SECONDS", "Spend at most this long on the search.", "audit", last_wins=True
    )
    fail_fast: bool = switch("Stop at the first defect.", "audit")
    no_edits: bool = switch("Do not run edited copies of the subject's code.", "audit")
    jobs: int = option(
        COUNT, "N", "Spread the work over N processes.", "audit", 1, scope="run", last_wins=True
    )
    scheduler: str | None = option(
        TEXT, "ADDRESS", "Send the work to a Dask cluster.", "audit", scope="run", last_wins=True
    )
    accept: Sequence[Mapping[str, Any]] = option(
        kinds.ACCEPTANCES, None, "Findings that do not fail the run.", "audit", (), scope="subject"
    )

    reported: Any = option(
        kinds.DATA, "FILE", "A table of unit and capital, to be checked.", "compare"
    )
    methods: Sequence[str] = option(
        TEXTS,
        "METHOD",
        "Show only this, such as 'shapley var' or file.py:function; repeatable.",
        "compare",
        (),
        key="method",
    )
    resamples: int = option(
        kinds.whole_number(
            f"0, or {LEAST_RESAMPLES} to {MOST_RESAMPLES:,}",
            lambda count: count == 0 or LEAST_RESAMPLES <= count <= MOST_RESAMPLES,
        ),
        "N",
        "For the intervals; 0 for none. Default: 200.",
        "audit compare",
        defaults.DEFAULT_RESAMPLES,
        help_for={"audit": "Of --data, for its stability; 0 for none. Default: 200."},
    )
    stability_limit: float | None = option(
        kinds.number("a share between 0 and 1, such as 0.05 for 5 points", lambda x: 0 < x < 1),
        "SHARE",
        "Fail if resampling --data moves a unit's share by more, such as 0.05.",
        "audit",
    )
    materiality: float | None = option(
        kinds.number("a share of the total capital, such as 0.01 for 1%", lambda x: 0 <= x <= 1),
        "SHARE",
        "A difference on --data is material from this share of the capital, such as 0.01.",
        "audit",
    )
    currency: str | None = option(
        TEXT, "TEXT", "What the amounts of --data are in, such as 'GBP 000'.", "audit"
    )
    hierarchy: Any = option(
        kinds.DATA, "FILE", "A row for each unit: its name, then its groups.", "audit compare"
    )
    portfolios: int = option(
        kinds.whole_number(
            f"{LEAST_PORTFOLIOS} to {MOST_PORTFOLIOS}",
            lambda count: LEAST_PORTFOLIOS <= count <= MOST_PORTFOLIOS,
        ),
        "N",
        "At most this many. Default: 40.",
        "export",
        defaults.DEFAULT_PORTFOLIOS,
    )

    store: PathLike | None = option(
        PATH,
        "DIR",
        "Default: allocheck-results/counterexamples.",
        "audit judge",
        defaults.DEFAULT_STORE,
        last_wins=True,
    )
    report: PathLike | None = option(
        PATH,
        "FILE",
        "Markdown or HTML, by its ending. Default: allocheck-results/report.md.",
        "audit judge compare paper",
        help_for=dict.fromkeys(("compare", "paper"), "Also write Markdown or HTML, by its ending."),
        scope="run",
        last_wins=True,
    )
    json: PathLike | None = option(
        PATH,
        "FILE",
        "Also write the result as JSON.",
        "audit judge compare allocate validate paper",
        help_for=dict.fromkeys(("audit", "judge"), "Default: allocheck-results/result.json."),
        scope="run",
        last_wins=True,
    )
    junit: PathLike | None = option(
        PATH, "FILE", "Also write JUnit XML.", "audit judge", scope="run", last_wins=True
    )

"""The options of an audit. The Python API, the command line and the configuration all use these."""

import math
import os
import secrets
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, NoReturn

from allocheck.common.errors import InputError, unknown_name
from allocheck.counterexamples.store import DEFAULT_STORE
from allocheck.engine.results import Acceptance
from allocheck.engine.search import DEFAULT_CASES, DEFAULT_SEED
from allocheck.extending import MeasureSpec
from allocheck.portfolios.readers import READ_OPTIONS
from allocheck.properties.judging.domain import Domain
from allocheck.properties.judging.ties import DEFAULT_TOLERANCE
from allocheck.subjects.subject import Conventions

PathLike = str | os.PathLike[str]
# Below the first, sound code fails by rounding; above the second, nothing could fail.
LEAST_TOLERANCE, MOST_TOLERANCE = 1e-12, 0.1
_WHOLE = ("cases", "jobs", "min_scenarios", "max_scenarios", "min_units", "max_units")
_POSITIVE = ("tolerance", "timeout", "time_limit", "min_magnitude", "max_magnitude")
_SWITCHES = ("random", "losses_only", "no_ties", "fail_fast")
_TEXTS = ("name", "like", "scheduler", "data_sign")


@dataclass(frozen=True)
class Options:
    command: str | Sequence[str] | None = None
    name: str | None = None
    like: str | None = None
    measure: MeasureSpec | None = None
    alpha: float | None = None
    sign: str = "pnl"
    input: str = "array"
    level: str = "confidence"
    result_sign: str = "positive"
    random: bool = False
    properties: Sequence[str] = ()
    plugins: Sequence[str] = ()
    min_scenarios: int | None = None
    max_scenarios: int | None = None
    min_units: int | None = None
    max_units: int | None = None
    losses_only: bool = False
    no_ties: bool = False
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    data: Any = None
    data_sign: str | None = None
    cases: int = DEFAULT_CASES
    seed: int | str = DEFAULT_SEED
    tolerance: float = DEFAULT_TOLERANCE
    timeout: float | None = None
    time_limit: float | None = None
    fail_fast: bool = False
    jobs: int = 1
    scheduler: str | None = None
    store: PathLike | None = DEFAULT_STORE
    accept: Sequence[Mapping[str, Any]] = ()
    report: PathLike | None = None
    json: PathLike | None = None
    junit: PathLike | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    """The file options, for `read_portfolio`."""

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        for name in given:
            if name not in OPTION_NAMES:
                raise unknown_name("option", name, OPTION_NAMES)
        reading = {name: value for name, value in given.items() if name in READ_OPTIONS}
        own = {name: value for name, value in given.items() if name not in READ_OPTIONS}
        # Only for the store does None mean something other than "as usual".
        own = {name: value for name, value in own.items() if value is not None or name == "store"}
        for name in ("properties", "plugins"):
            if isinstance(own.get(name), str):
                own[name] = (own[name],)
        return cls(**own, reading=reading)

    def __post_init__(self) -> None:
        for name in (*_WHOLE, *_POSITIVE):
            value, whole = getattr(self, name), name in _WHOLE
            number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
            if value is not None and not (number and 0 < value < math.inf):
                _refuse(name, value, f"a {'whole ' * whole}number above 0")
        for name in _SWITCHES:
            if not isinstance(getattr(self, name), bool):
                _refuse(name, getattr(self, name), "true or false")
        for name in _TEXTS:
            if not isinstance(getattr(self, name), str | None):
                _refuse(name, getattr(self, name), "text")
        for name in ("properties", "plugins"):
            value = getattr(self, name)
            if not isinstance(value, Collection) or not all(isinstance(x, str) for x in value):
                _refuse(name, value, "a list of names")
        if not LEAST_TOLERANCE <= self.tolerance <= MOST_TOLERANCE:
            _refuse(
                "tolerance", self.tolerance, f"a share from {LEAST_TOLERANCE} to {MOST_TOLERANCE}"
            )
        if self.data is None and (self.reading or self.data_sign):
            option = next(iter(self.reading), "data_sign").replace("_", "-")
            raise InputError(f"--{option} says how to read a file; name the file with --data")

    @property
    def conventions(self) -> Conventions:
        return Conventions(self.sign, self.input, self.level, self.result_sign)

    @property
    def domain(self) -> Domain:
        return Domain(**{each.name: getattr(self, each.name) for each in fields(Domain)})

    def chosen_seed(self) -> int:
        if self.seed == "random":
            return secrets.randbelow(10**9)
        try:
            return int(str(self.seed))
        except ValueError:
            _refuse("seed", self.seed, 'a whole number, or "random"')

    def acceptances(self) -> list[Acceptance]:
        keys = ("property", "reason", "counterexample")
        if not isinstance(self.accept, list | tuple) or not all(
            isinstance(a, Mapping) for a in self.accept
        ):
            _refuse("accept", self.accept, f"a list of tables, each with {', '.join(keys)}")
        for entry in self.accept:
            for key in entry.keys() - keys:
                raise unknown_name("key of an accepted finding", key, keys)
            for key in keys:
                if not str(entry.get(key) or "").strip():
                    raise InputError(
                        f"an accepted finding has no {key}; each needs {', '.join(keys)}"
                    )
        return [
            Acceptance(a["property"], a["reason"], str(a["counterexample"])) for a in self.accept
        ]


def _refuse(name: str, value: object, wanted: str) -> NoReturn:
    raise InputError(f"{name.replace('_', '-')} is {value!r}; give {wanted}")


OPTION_NAMES = (*(each.name for each in fields(Options) if each.name != "reading"), *READ_OPTIONS)

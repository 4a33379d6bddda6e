"""What an audit found, as plain data for the renderers."""

import builtins
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self

from allocheck.common.notebook import Viewable
from allocheck.counterexamples.counterexample import Counterexample, Setup, Witness
from allocheck.engine.model_review_results import Change, HierarchyFigures, Stability
from allocheck.subjects.edits.editor import Edit
from allocheck.subjects.tracing.record import CodeRecord, Coverage, SourceLine

Verdict = Literal["holds", "violated", "inconclusive", "not-applicable", "not judged", "error"]
Kind = Literal["defect", "unexplained", "inherent", "accepted", "change", "over-limit"]
"""A violation is unexplained where no method is claimed, so that none can account for it. A change
from an old version, and instability over the user's limit, fail the run but accuse no code."""


@dataclass(frozen=True)
class PropertyVerdict:
    """One property, judged: on the user's data, on reported figures or on an estimator."""

    verdict: Verdict
    property: str = ""
    summary: str = ""
    """The breach, or why the property was not judged."""
    expected: bool = False
    """The violation is inherent or accepted, and does not fail the run."""
    inherent: bool = False
    """The claimed method breaks the property on the same portfolio."""
    alpha: float | None = None
    units: tuple[str, ...] = ()
    amount: float | None = None
    share_of_capital: float | None = None
    counterexample: str | None = None
    """The path of the stored case."""

    def fails(self) -> bool:
        return self.verdict == "error" or (self.verdict == "violated" and not self.expected)

    def showing(self, witness: Witness, alpha: float, inherent: bool, capital: float = 0) -> Self:
        """As a violation with this evidence, in a portfolio that needs this capital."""
        return replace(
            self,
            verdict="violated",
            summary=witness.summary,
            expected=inherent,
            inherent=inherent,
            alpha=alpha,
            units=witness.units,
            amount=witness.amount,
            share_of_capital=witness.amount / abs(capital) if witness.amount and capital else None,
        )


@dataclass(frozen=True)
class PropertyResult(PropertyVerdict):
    """The verdict of an audit, with what its search saw."""

    cases: int = 0
    skipped: int = 0
    calls: int = 0
    """Answers are shared among properties; each call counts for the first that needed it."""
    kind: Kind | None = None
    note: str = ""
    """Why it is inconclusive, not applicable or an error; the reason for accepting it; or that
    the method too breaks a property that has a defect."""
    needs_ties: bool | None = None
    """The violation went when the tie was removed. None where that could not be tried."""
    accepted_as: str | None = None
    """The property under which the configuration lists the acceptance that covers it."""
    skip_reasons: dict[str, int] = field(default_factory=dict)
    worst_breach: float | None = None
    on_data: PropertyVerdict | None = None
    statement: str = ""
    formula: str = ""
    evidence: Counterexample | None = None
    """The case that decides the verdict: from the user's data if it is there, else the smallest."""
    smallest: Counterexample | None = None
    """Where `evidence` is from the user's data, the reduced case that the search found."""
    smallest_path: str | None = None
    worst: Counterexample | None = None
    """The case with the worst breach, unless it is large."""

    def left_open(self, verdict: Verdict, why: str) -> Self:
        return replace(self, verdict=verdict, summary=why, note=why)


@dataclass(frozen=True)
class Diagnosis:
    """A known method or convention that the subject's answers do match."""

    summary: str
    options: dict[str, Any] = field(default_factory=dict)
    """Keywords of `audit` that declare it. They were tried, and the disagreement is gone."""
    cases: int = 0
    """On how many cases the options, or else the explanation, were tried."""
    conventions: dict[str, Any] = field(default_factory=dict)
    """What the subject follows apart from any fault. Where `options` is empty, it is no advice."""
    still_broken: tuple[str, ...] = ()
    """The properties that failed under `options`, although the figures agreed."""

    @property
    def is_convention(self) -> bool:
        """The options account for every wrong figure, and leave no ties out to do so."""
        others = set(self.still_broken) - {"well-formed", "input-unchanged"}
        return bool(self.options) and not others and "no_ties" not in self.options

    def flags(self) -> str:
        named = (("--" + name.replace("_", "-"), value) for name, value in self.options.items())
        return " ".join(
            flag if value is True else f"{flag} {_as_typed(value)}" for flag, value in named
        )


def _as_typed(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Finding:
    """One cause, and the properties that it breaks. The first of them is its evidence."""

    kind: Kind
    title: str
    properties: tuple[str, ...]
    advice: str = ""
    evidence: Counterexample | None = None
    """A case that shows this cause. One property may have two findings, each with its own."""
    counterexample: str | None = None
    """The path of `evidence`."""
    fix: str = ""
    """How to change the code, for a fault that is recognised."""
    trigger: str | None = None
    """One sentence on when it shows; None where no condition was found."""
    trials: dict[str, tuple[int, int]] | None = None
    """How many new cases failed, and how many were tried, "with" the trigger and "without" it."""
    lines: tuple[SourceLine, ...] = ()
    """Suspect lines of the subject's code, the likeliest first."""
    moves: dict[str, float] | None = None
    """Where there are several causes: what this one adds to each unit's capital in the data."""
    edits: tuple[Edit, ...] = ()
    """Experiments under which the fault goes, the most telling first. They are no fixes."""
    rows: tuple[str, ...] = ()
    """In a workbook: the input rows in which the worst scenarios give another answer."""
    workbook: str | None = None
    """The path of a copy of the workbook, with the example filled in."""
    cause: str = ""
    """The id of the cause that the diagnosis named, if it named one."""
    convention: bool = False
    """Options that can be declared account for all of it. It still fails the run."""
    material: bool | None = None
    """What it moves in the data reaches --materiality. None without both, or where not judged."""
    share_of_capital: float | None = None
    """That amount, as a share of the total capital."""
    unconnected: bool = False
    """The subject gave no figures as it was called. `advice` says which option mends that."""
    own_case: bool = False
    """Some cases of its first property have another cause, so only `evidence` may be shown."""


@dataclass(frozen=True)
class Caution:
    """A failure on input that sound code need not answer. It fails only a strict audit."""

    summary: str
    evidence: Counterexample | None = None
    counterexample: str | None = None


@dataclass(frozen=True)
class Acceptance:
    property: str
    reason: str
    counterexample: str
    stale: bool = False
    """The stored case no longer shows the violation, so it excuses nothing."""
    record: str | None = None
    """The file that describes the fault. Without it, every violation of the property is covered."""
    covers: str = ""
    """What it covers, in a sentence."""
    decided_by: Literal["", "property", "bounds", "cause", "code"] = ""
    """Only a record of format 2 has the accepted code."""
    doubt: str = ""
    """Why it could not be told what it covers. It then covers nothing."""

    @builtins.property
    def warning(self) -> str:
        by_bounds = self.decided_by == "bounds"
        if self.stale or not (self.record is None or by_bounds):
            return ""
        covered = "any error within its bounds" if by_bounds else "every violation of it"
        return (
            f"The acceptance of {self.property} covers {covered}, so it can hide a new "
            "fault. To cover only the accepted one, run: allocheck accept --upgrade"
        )

    @builtins.property
    def undecided(self) -> str:
        return (
            f"it cannot be told what the acceptance of {self.property} covers, since {self.doubt}; "
            "if the finding is still the one that was accepted, accept it again"
        )


@dataclass(frozen=True)
class DataCapital:
    """The capital of the user's portfolio, by unit."""

    alpha: float
    subject: dict[str, float] | None = None
    reference: dict[str, float] | None = None
    """By the claimed method, or by the old version."""
    groups: dict[str, float] = field(default_factory=dict)
    """The subject's, by group of the hierarchy."""
    differs: bool | None = None
    """The two differ by more than the tolerance. None where that could not be judged."""
    note: str = ""
    """Why figures are missing, or why their difference was not judged."""
    same_as: tuple[str, ...] = ()
    """A method and measure, other than the claimed ones, that give the subject's figures here."""
    explained: bool | None = None
    """Models of the named causes give the subject's figures here. None where that was not tried."""
    tail_scenarios: int | None = None
    """How many scenarios are in the tail, where the measure may have one."""


@dataclass(frozen=True)
class DataSource:
    name: str
    sha256: str | None
    notes: tuple[str, ...]
    scenarios: int
    units: tuple[str, ...]
    capital: DataCapital | None = None
    currency: str = ""


@dataclass(frozen=True)
class Extension:
    """Code of the user's own by which the subject was judged."""

    role: Literal["method", "measure", "plugin"]
    file: str
    """Empty where the code has no source file."""
    sha256: str | None


@dataclass(frozen=True)
class AuditResult(Viewable):
    setup: Setup
    seed: int
    results: list[PropertyResult]
    findings: list[Finding] = field(default_factory=list)
    """In order of materiality."""
    diagnosis: Diagnosis | None = None
    accepted: list[Acceptance] = field(default_factory=list)
    narrowings: list[str] = field(default_factory=list)
    """Everything that limited the search."""
    budget: int = 0
    """Cases sought for each property."""
    replayed: int = 0
    """Stored counterexamples judged before the search."""
    calls: int = 0
    calls_to_first_finding: int | None = None
    interrupted: bool = False
    data: DataSource | None = None
    comparison: dict[str, Any] | None = None
    """Methods side by side on the user's data, as `compare --json` writes it."""
    source_hash: str | None = None
    versions: dict[str, str] = field(default_factory=dict)
    finished: str = ""
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    """What the reader should know about how the answers were obtained."""
    cautions: list[Caution] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    """What went wrong beside the subject, such as a lost worker or an acceptance in doubt."""
    coverage: Coverage | None = None
    """None where the code cannot be seen."""
    code: CodeRecord | None = None
    any_level: bool = False
    """The search also tried levels other than those of `setup`."""
    change: Change | None = None
    stability: Stability | None = None
    hierarchy: HierarchyFigures | None = None
    identified: list[str] | None = None
    """With `--like auto`: the flags that state what was found, as words."""
    extensions: list[Extension] = field(default_factory=list)
    materiality: float | None = None
    """From this share of the total capital, a difference on the data is material."""

    @property
    def subject(self) -> str:
        return self.setup.subject

    @property
    def capital(self) -> DataCapital | None:
        return self.data.capital if self.data else None

    @property
    def passed(self) -> bool:
        return self.exit_code == 0

    @property
    def exit_code(self) -> int:
        if any(result.fails() for result in self.results):
            return 1
        undecided = any(result.verdict == "inconclusive" for result in self.results)
        return 3 if undecided or self.interrupted or self.errors else 0

    def __getitem__(self, name: str) -> PropertyResult:
        return {result.property: result for result in self.results}[name]


def overall_exit_code(results: Iterable[AuditResult]) -> int:
    codes = {result.exit_code for result in results}
    return 1 if 1 in codes else max(codes, default=0)


Status = Literal["reproduced", "inherent", "accepted", "caution", "gone", "inconclusive", "error"]


@dataclass(frozen=True)
class Replayed:
    path: Path
    property: str
    status: Status
    summary: str = ""
    evidence: Counterexample | None = None


@dataclass(frozen=True)
class ReplayResult(Viewable):
    cases: list[Replayed]
    notes: list[str] = field(default_factory=list)
    """Which subject was taken, and which cases were left out."""

    @property
    def exit_code(self) -> int:
        statuses = {case.status for case in self.cases}
        return 1 if statuses & {"reproduced", "error"} else 3 if "inconclusive" in statuses else 0

    @property
    def passed(self) -> bool:
        return self.exit_code == 0

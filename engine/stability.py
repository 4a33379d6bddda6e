"""How far the subject's allocation of the user's data moves with the sample and the level."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from allocheck.allocators import bootstrap
from allocheck.common.defaults import LEAST_RESAMPLES
from allocheck.common.stopping import Limits
from allocheck.engine.data_capital import by_unit
from allocheck.engine.model_review_results import Stability
from allocheck.engine.results import AuditResult, DataCapital, Finding, PropertyResult
from allocheck.engine.state import AuditState
from allocheck.engine.user_data import MOST_CELLS_COPIED
from allocheck.portfolios.level import USUAL_LEVELS
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.judging.checker import Checker
from allocheck.subjects.contract import Answer, Fault

STABILITY = "stability"
_STATEMENT = "Over resamples of the data, no unit's share of capital moves by more than the limit."
_TITLE = "The allocation is less stable than the limit allows"
_ADVICE = "Use more scenarios, a lower level, or a method that averages over more of the tail."
# All resamples together. A gate that was asked for is worth more time than a table in a report.
_MOST_CELLS_SENT = 100_000_000
_MOST_CELLS_SENT_FOR_A_LIMIT = 2_000_000_000
_SHARE_OF_TIME = 1 / 4
_SHARE_OF_CALLS = 1 / 2
_PARTS_OF_THE_DATA = (8, 4, 2)
_LEAST_SCENARIOS = 10

Shares = dict[str, dict[str, float]]


def measure_stability(audit: AuditState, capital: DataCapital) -> Stability | None:
    data, plan = audit.data, audit.plan
    if data is None or capital.subject is None:
        return None
    if not audit.checker.form.has_scenarios or audit.log.must_stop(plan.limits):
        return None
    shares = by_unit(data, bootstrap.shares(np.array(list(capital.subject.values()))))
    found = Stability(
        capital.alpha, capital.subject, shares, bootstrap.CONFIDENCE, limit=plan.stability_limit
    )
    wanted, why_none = _affordable_resamples(audit, data)
    if not wanted:
        return replace(found, left_out=[why_none])
    audit.progress("Resampling the data", 0)
    trials, calls = _Trials(audit.checker, _share_of_time(plan.limits)), audit.checker.calls
    resample = bootstrap.copied if _can_be_copied(data) else bootstrap.reweighted
    draws = islice(bootstrap.draws(data, plan.seed), wanted)
    drawn = trials.answers((resample(data, each), found.alpha) for each in draws)
    found = _with_intervals(found, data, list(drawn), wanted)
    found = _with_levels_and_sizes(found, data, trials, plan.seed)
    return replace(found, calls=audit.checker.calls - calls)


def enforce_stability_limit(audit: AuditState, result: AuditResult) -> AuditResult:
    if audit.plan.stability_limit is None:
        return result
    verdict, findings = _against_limit(result, audit.plan.stability_limit), [*result.findings]
    if verdict.fails():
        place = sum(each.kind not in ("accepted", "inherent") for each in findings)
        findings.insert(place, Finding("over-limit", _TITLE, (STABILITY,), _ADVICE))
    return replace(result, results=[*result.results, verdict], findings=findings)


def _against_limit(result: AuditResult, limit: float) -> PropertyResult:
    found, verdict = result.stability, PropertyResult("holds", STABILITY, statement=_STATEMENT)
    if not result.setup.form.has_scenarios:
        return verdict.left_open("not-applicable", "this form of input has no scenarios")
    if found is None or found.largest_shift is None or found.least_stable is None:
        why = found.left_out[0] if found else "the data was not resampled"
        return verdict.left_open("inconclusive", why)
    summary = (
        f"the share of {found.least_stable} moves by {100 * found.largest_shift:.3g} percentage "
        f"points within its {found.confidence:.0%} interval, and the limit is {100 * limit:.3g}"
    )
    verdict = replace(verdict, summary=summary, alpha=found.alpha, units=(found.least_stable,))
    verdict = replace(verdict, cases=found.resamples, calls=found.calls)
    if found.largest_shift <= limit:
        return verdict
    return replace(verdict, verdict="violated", kind="over-limit")


def _affordable_resamples(audit: AuditState, data: Portfolio) -> tuple[int, str]:
    """How many; or 0, and why."""
    plan = audit.plan
    if not plan.resamples:
        return 0, "no resamples were asked for"
    if not _can_be_copied(data) and not audit.checker.weighted:
        return 0, "the table is too large to copy, and the subject takes no probabilities"
    cells = data.scenarios * len(data.units)
    if plan.stability_limit is not None:
        most = max(LEAST_RESAMPLES, _MOST_CELLS_SENT_FOR_A_LIMIT // cells)
    elif (most := _MOST_CELLS_SENT // cells) < LEAST_RESAMPLES:
        return 0, "a table of this size is resampled only under --stability-limit"
    if plan.calls is not None:
        most = min(most, int(_SHARE_OF_CALLS * plan.calls))
    if most < LEAST_RESAMPLES:
        return 0, f"intervals need --calls {LEAST_RESAMPLES / _SHARE_OF_CALLS:g} or more"
    return min(plan.resamples, most), ""


def _can_be_copied(data: Portfolio) -> bool:
    return data.scenarios * len(data.units) <= MOST_CELLS_COPIED


def _share_of_time(limits: Limits) -> Limits:
    now = time.time()
    return Limits(limits.deadline and now + _SHARE_OF_TIME * (limits.deadline - now))


@dataclass
class _Trials:
    checker: Checker
    limits: Limits
    lost_process: bool = False

    def answers(self, inputs: Iterable[tuple[Portfolio, float]]) -> Iterator[Floats | None]:
        """None where there are no figures. It ends early after a hang, or when time runs out."""
        domain = self.checker.requirements.domain.shape_only()
        for table, level in inputs:
            if self.lost_process or self.limits.expired():
                return
            admitted = domain.admits(table, self.checker.form)
            reply = self.checker.call(table, level) if admitted else None
            self.lost_process = isinstance(reply, Fault) and reply.lost_process
            yield reply.capital if isinstance(reply, Answer) else None

    def shares(self, inputs: dict[str, tuple[Portfolio, float]]) -> Shares:
        answers = zip(inputs, self.answers(inputs.values()), strict=False)
        return {
            key: by_unit(inputs[key][0], bootstrap.shares(capital))
            for key, capital in answers
            if capital is not None
        }


def _with_intervals(
    found: Stability, data: Portfolio, answers: list[Floats | None], wanted: int
) -> Stability:
    samples = [each for each in answers if each is not None]
    left_out = []
    if len(samples) < len(answers):
        left_out.append(f"there are no figures for {len(answers) - len(samples)} resamples")
    if len(answers) < wanted:
        left_out.append(f"time ran out, or the subject stopped, after {len(answers)} resamples")
    if len(samples) < max(LEAST_RESAMPLES, len(answers) / 2):
        return replace(found, left_out=left_out)
    capital = np.array(samples)
    ends = bootstrap.intervals(bootstrap.shares(capital))
    shifts = np.abs(ends - np.array(list(found.shares.values()))[:, None]).max(axis=1)
    return replace(
        found,
        resamples=len(samples),
        intervals=dict(zip(data.units, bootstrap.intervals(capital).tolist(), strict=True)),
        share_intervals=dict(zip(data.units, ends.tolist(), strict=True)),
        largest_shift=float(shifts.max()),
        least_stable=data.units[int(shifts.argmax())],
        left_out=left_out,
    )


def _with_levels_and_sizes(
    found: Stability, data: Portfolio, trials: _Trials, seed: int
) -> Stability:
    checker, left_out = trials.checker, list(found.left_out)
    has_level = checker.subject.takes_alpha and checker.form.has_level
    levels = sorted({found.alpha, *USUAL_LEVELS}) if has_level else []
    by_level = trials.shares({str(level): (data, level) for level in levels})
    if unanswered := [str(level) for level in levels if str(level) not in by_level]:
        left_out.append(f"there are no figures at the levels {', '.join(unanswered)}")
    by_size: Shares = {}
    for part in _parts(data, seed):
        by_size |= trials.shares({str(part.scenarios): (part, found.alpha)})
    if by_size:
        by_size[str(data.possible().scenarios)] = found.shares
    else:
        left_out.append("there are no figures for fewer scenarios")
    return replace(found, shares_by_level=by_level, shares_by_scenarios=by_size, left_out=left_out)


def _parts(data: Portfolio, seed: int) -> Iterator[Portfolio]:
    """Random parts, each inside the next. The first rows would not do: a file may be sorted."""
    rows = np.flatnonzero(data.mass > 0)
    if data.counts is not None:
        rows = rows.repeat(data.counts[rows])
    order = np.random.default_rng(abs(seed)).permutation(rows)
    for divisor in _PARTS_OF_THE_DATA:
        chosen = np.sort(order[: len(order) // divisor])
        if len(chosen) >= _LEAST_SCENARIOS and len(chosen) * len(data.units) <= MOST_CELLS_COPIED:
            weights = None if data.weights is None else data.weights[chosen]
            yield data.with_rows(data.pnl[chosen], weights, None)

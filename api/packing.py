"""Packs: auditing a tool that can only be run by hand."""

import time
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from numbers import Integral
from pathlib import Path
from typing import Any

from allocheck.auditing import stamped
from allocheck.checkers import claim_of
from allocheck.common.errors import InputError, unknown_name
from allocheck.common.files import RESULTS
from allocheck.engine.results import AuditResult
from allocheck.extending import is_code, load_plugins
from allocheck.options import Options, PathLike
from allocheck.outputs import check_outputs, write_outputs
from allocheck.packs.answers import read_answers
from allocheck.packs.choosing import (
    DEFAULT_PORTFOLIOS,
    LEAST_PORTFOLIOS,
    MOST_PORTFOLIOS,
    choose,
)
from allocheck.packs.judging import PackJudge
from allocheck.packs.pack import Pack
from allocheck.packs.reading import Returned, read_pack
from allocheck.packs.writing import ANSWERS_FILE, RECORD_FILE, write_pack
from allocheck.portfolios.level import DEFAULT_LEVEL, USUAL_LEVELS, checked_level
from allocheck.properties.judging.checker import Checker, Requirements
from allocheck.properties.judging.domain import Domain
from allocheck.properties.registry import select
from allocheck.subjects.recorded import RecordedSubject

DEFAULT_PACK = RESULTS / "pack.xlsx"
_CLAIM = ("name", "like", "measure", "tolerance", "plugins", "result_sign")
_EXPORT = (*_CLAIM, "alpha", "sign", "level", "seed", *(each.name for each in fields(Domain)))
_JUDGE = (*_CLAIM, "properties", "store", "report", "json", "junit")


def export_pack(
    path: PathLike = DEFAULT_PACK,
    *,
    portfolios: int = DEFAULT_PORTFOLIOS,
    probabilities: bool = True,
    **options: Any,
) -> int:
    """Write test portfolios to a new .xlsx file or folder, and return how many.

    The options are those of `allocheck pack export`, with underscores.
    """
    pack = make_pack(portfolios, probabilities, options)
    write_pack(Path(path), pack)
    return len(pack.items)


def judge_pack(path: PathLike = DEFAULT_PACK, **options: Any) -> AuditResult:
    """Judge the answers in a pack. The options are those of `allocheck pack judge`."""
    result = judged(Path(path), options)
    write_outputs([result], judging_options(options))
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def make_pack(portfolios: int, probabilities: bool, given: Mapping[str, Any]) -> Pack:
    options = _options(given, _EXPORT)
    if not (isinstance(portfolios, Integral) and LEAST_PORTFOLIOS <= portfolios <= MOST_PORTFOLIOS):
        raise InputError(
            f"portfolios is {portfolios!r}; give {LEAST_PORTFOLIOS} to {MOST_PORTFOLIOS}"
        )
    requirements = _requirements(options, None)
    subject = RecordedSubject(
        options.name or "the tool", options.conventions, probabilities, len(requirements.levels) > 1
    )
    checker = Checker(subject, requirements)
    subject.takes_probabilities = checker.weighted
    return choose(checker, portfolios, options.chosen_seed())


def judging_options(given: Mapping[str, Any]) -> Options:
    return _options({key: value for key, value in given.items() if key != "decimal"}, _JUDGE)


def judged(path: Path, given: Mapping[str, Any]) -> AuditResult:
    started, outputs = time.time(), judging_options(given)
    own = [path, *(path / name for name in (ANSWERS_FILE, RECORD_FILE))]
    for file in (*own, path.parent / RECORD_FILE):
        check_outputs(replace(outputs, data=file))
    return stamped(judge_returned(read_pack(path, given.get("decimal")), str(path), given), started)


def judge_returned(returned: Returned, path: str, given: Mapping[str, Any]) -> AuditResult:
    setup, outputs = returned.pack.setup, judging_options(given)
    declared = {
        name: value for name, value in given.items() if name in _CLAIM and value is not None
    }
    claim = {} if "like" in declared else {"like": setup.like, "measure": setup.measure}
    if "measure" not in declared and is_code(claim.get("measure") or ""):
        raise InputError(
            f"{path} is judged by the measure {setup.measure}, and allocheck never runs what a "
            "file names; name it yourself with --measure"
        )
    stored = {**asdict(setup.conventions), **asdict(setup.domain), **claim}
    options = Options.of(
        {**stored, "name": setup.subject, "tolerance": setup.tolerance, **declared}
    )
    requirements = _requirements(options, setup.levels)
    subject = RecordedSubject(
        options.name or setup.subject,
        options.conventions,
        setup.takes_probabilities,
        setup.takes_alpha,
        ("pack", "judge", path, *_flags(declared)),
    )
    properties = select(outputs.properties, claims_method=requirements.like is not None)
    if not outputs.properties or "all" in outputs.properties:
        # The axioms are about the measure alone, and a pack asks the tool for allocations.
        properties = [entry for entry in properties if entry.group != "measure"]
    if not outputs.properties and requirements.like is None:
        properties = select([*(entry.name for entry in properties), "homogeneity"], False)
    answers = read_answers(returned.pack, returned.answers, options.result_sign == "negative")
    store = None if outputs.store is None else Path(outputs.store)
    return PackJudge(returned, answers, subject, requirements).run(properties, store)


def _options(given: Mapping[str, Any], known: tuple[str, ...]) -> Options:
    for name in given:
        if name not in known:
            raise unknown_name("option", name, known)
    return Options.of(given)


def _requirements(options: Options, levels: tuple[float, ...] | None) -> Requirements:
    load_plugins(options.plugins)
    like, measure, takes_alpha = claim_of(options)
    if levels is None:
        usual = USUAL_LEVELS if takes_alpha else (DEFAULT_LEVEL,)
        levels = usual if options.alpha is None else (checked_level(options.alpha),)
    measure = like.measure if like else measure
    return Requirements(levels, like, measure, options.tolerance, options.domain)


def _flags(declared: Mapping[str, Any]) -> list[str]:
    typed = {name: x for name, x in declared.items() if isinstance(x, str | float)}
    return [word for name, x in typed.items() for word in (f"--{name.replace('_', '-')}", str(x))]

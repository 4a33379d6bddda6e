"""An audit on the terminal: one table, then the findings, in 100 columns."""

from collections.abc import Iterable, Mapping

from rich.console import Console
from rich.table import Table
from rich.text import Text

from allocheck.common.text import printable
from allocheck.engine.findings import advice_for
from allocheck.engine.results import AuditResult, Finding, PropertyResult, Replayed
from allocheck.reports import wording
from allocheck.reports.render.terminal import console, empty_table, say, say_wrapped
from allocheck.reports.worked_case.brief import case_lines

_COLOURS = {"holds": "green", "inconclusive": "yellow", "not-applicable": "dim", "gone": "green"}


def show_audit(result: AuditResult) -> None:
    screen = console()
    say_wrapped(
        screen,
        f"{result.subject}, {wording.judged_against(result.setup)}, seed {result.seed}",
        style="bold",
    )
    for note in (*result.notes, *(result.data.notes if result.data else ())):
        say_wrapped(screen, note)
    if result.narrowings:
        say_wrapped(screen, f"Search narrowed to: {'; '.join(result.narrowings)}")
    if result.diagnosis is not None:
        screen.print()
        say_wrapped(screen, result.diagnosis.summary, style="bold")
        if result.diagnosis.options:
            say_wrapped(screen, f"{wording.DECLARE} {result.diagnosis.flags()}")
    screen.print()
    screen.print(_verdicts(result.results))
    for line in wording.not_judged_on_data(result):
        say_wrapped(screen, line, style="dim")
    for place, finding in enumerate(result.findings, 1):
        _show_finding(screen, place, finding, result)
    screen.print()
    for note in wording.errors(result):
        say_wrapped(screen, f"Error: {note}", style="red")
    for stale in (each for each in result.accepted if each.stale):
        say_wrapped(screen, wording.stale(stale), style="yellow")
    say_wrapped(
        screen, wording.conclusion(result), style=f"bold {'green' if result.passed else 'red'}"
    )


def show_files(files: Mapping[str, str]) -> None:
    for what, path in files.items():
        say(f"{what}: {path}")


def show_replay(cases: Iterable[Replayed]) -> None:
    screen = console()
    for case in cases:
        colour = (
            "red" if case.status in ("reproduced", "error") else _COLOURS.get(case.status, "yellow")
        )
        line = Text.assemble(
            (f"{case.status:<13}", colour), printable(f"{case.property}  {case.path}")
        )
        screen.print(line, soft_wrap=True)
        if case.status == "reproduced" and case.evidence is not None:
            _show_lines(screen, case_lines(case.evidence))
        elif case.summary:
            say_wrapped(screen, case.summary, 3)


def _verdicts(results: Iterable[PropertyResult]) -> Table:
    table = empty_table(tight=True)
    for title in ("Property", "Verdict"):
        table.add_column(title, no_wrap=True)
    for title in ("Judged", "Skipped"):
        table.add_column(title, justify="right", no_wrap=True)
    table.add_column("", overflow="fold")
    for result in results:
        colour = "red" if result.fails() else _COLOURS.get(result.verdict, "yellow")
        remark = "" if result.verdict == "error" else wording.remark(result)
        verdict = Text(result.verdict, colour)
        table.add_row(
            result.property, verdict, f"{result.cases:,}", f"{result.skipped:,}", printable(remark)
        )
    return table


def _show_finding(screen: Console, place: int, finding: Finding, result: AuditResult) -> None:
    lead, failing = result[finding.properties[0]], finding.kind in ("defect", "unexplained")
    screen.print()
    say_wrapped(
        screen,
        f"{place}. {wording.KINDS[finding.kind].capitalize()}: {finding.title}",
        style="bold",
    )
    violated = [on for name in finding.properties if (on := wording.violated_in_data(result[name]))]
    for found in violated[:1]:
        say_wrapped(screen, wording.in_your_data(found), 3)
    example, path = wording.plainest(lead)
    if example is not None and (failing or (place == 1 and not violated)):
        _show_lines(screen, case_lines(example))
    elif example is not None and not violated:
        premise, summary = example.witness.premise, example.witness.summary
        say_wrapped(
            screen, f"{premise} Yet {summary}." if premise else f"In one case, {summary}.", 3
        )
    if finding.properties[1:]:
        say_wrapped(screen, f"Also broken: {', '.join(finding.properties[1:])}.", 3)
    if finding.advice and not (result.diagnosis and finding.advice == advice_for(result.diagnosis)):
        say_wrapped(screen, f"{'Reason: ' * (finding.kind == 'accepted')}{finding.advice}", 3)
    if path is not None and example is not None and failing:
        screen.print(printable(f"   {wording.replay_command(path, example.setup)}"), soft_wrap=True)


def _show_lines(screen: Console, lines: Iterable[str]) -> None:
    for line in lines:
        say_wrapped(screen, line, 3)

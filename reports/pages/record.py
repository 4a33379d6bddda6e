"""The record at the end of every report: its date, the versions, and what it was made from."""

from collections.abc import Iterator, Mapping

from allocheck.common import run_record
from allocheck.reports.blocks import Block, Facts, Heading, Span, Text

TITLE = "Record"


def record(
    *facts: tuple[str, Text], finished: str = "", versions: Mapping[str, str] | None = None
) -> Iterator[Block]:
    """Without the time and versions of a run, those of this moment are given."""
    listed = (versions or run_record.versions()).items()
    yield Heading(TITLE, 2)
    yield Facts(
        [
            ("Finished", date(finished)) if finished else ("Written", date(run_record.now())),
            ("Versions", ", ".join(f"{name} {version}" for name, version in listed)),
            *facts,
        ]
    )


def date(moment: str) -> str:
    return moment.replace("T", " ").replace("+00:00", " UTC")


def digest(of: str, sha256: str | None, otherwise: str = "Not available.") -> tuple[str, Text]:
    return f"SHA-256 of {of}", Span(sha256, "code") if sha256 else otherwise

"""The small edits that are tried on Python code. Each has a rank: see `Proposal`."""

import ast
from collections.abc import Iterator

from allocheck.subjects.edits.rewrites import arithmetic, calls, constants, guesses, statements
from allocheck.subjects.edits.rewrites.site import Site
from allocheck.subjects.edits.scope import own_parts
from allocheck.subjects.edits.source_text import Splice

_REWRITES = (
    *statements.REWRITES,
    *calls.REWRITES,
    *arithmetic.REWRITES,
    *constants.REWRITES,
    *guesses.REWRITES,
)


def splices_of(statement: ast.stmt, site: Site) -> Iterator[Splice]:
    for node in own_parts(statement):
        if isinstance(getattr(node, "ctx", ast.Load()), ast.Load):
            # Any edit of a condition may only switch a path off.
            is_condition = isinstance(node, ast.expr) and site.is_in_condition(node)
            least = statements.SWITCHES_A_PATH_OFF + 0.1 if is_condition else 0
            for splice in (each for rewrite in _REWRITES for each in rewrite(node, site)):
                yield splice._replace(rank=max(splice.rank, least))

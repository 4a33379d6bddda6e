"""What a subject is said to compute: nothing, a measure, a method, or what an old version did."""

from dataclasses import dataclass

from allocheck.allocators.house_definition import HouseName
from allocheck.allocators.in_words import measure_in_words, method_in_words
from allocheck.allocators.registry import METHODS
from allocheck.subjects.kinds import is_code


@dataclass(frozen=True)
class Claim:
    """Nothing is claimed. The subclasses say what differs, in the judging and in a report."""

    like: str = ""
    measure: str = ""

    has_reference = False
    """There are figures to compare the subject's with, so `agreement` can be judged."""
    is_review = False
    report, label, heads = "Audit", "Claimed method", ("Allocator", "Correct")
    what, fails = "What is wrong", "fails"
    cautions = (
        "On these inputs the allocator gave no valid figures, but sound code need not answer them. "
        "They do not fail the audit, unless it is run with --strict."
    )

    @property
    def name(self) -> str:
        return self.like or self.measure

    @property
    def judged(self) -> str:
        """A few words for a heading."""
        return "judged by its own stand-alone capital"

    @property
    def in_words(self) -> str:
        """It reads on from "The allocator ..."."""
        return "was judged by its own figures, since no method or risk measure was named"


class MeasureClaim(Claim):
    @property
    def judged(self) -> str:
        return f"judged by the measure {self.measure}"

    @property
    def in_words(self) -> str:
        return f"should share out {measure_in_words(self.measure)}; no method was named"


class MethodClaim(Claim):
    has_reference = True

    @property
    def name(self) -> str:
        method = METHODS.get(self.like.partition("@")[0])
        implied = method is not None and method.families and method.measure == self.measure
        implied = implied or isinstance(self.like, HouseName)
        return self.like if implied else f"{self.like} {self.measure}".strip()

    @property
    def judged(self) -> str:
        return f"judged as {self.name}"

    @property
    def in_words(self) -> str:
        return f"should compute {method_in_words(self.like, self.measure or None)} ({self.name})"


class OldVersionClaim(Claim):
    """Neither version is taken to be right."""

    has_reference = is_review = True
    report, label, heads = "Change review", "Old version", ("New", "Old")
    what, fails = "What changed", "differs"
    cautions = (
        "On these inputs a method may be undefined, or beyond floating point. They do not count as "
        "a change, unless the review is run with --strict."
    )

    @property
    def judged(self) -> str:
        return f"compared with the old version {self.like}"

    @property
    def in_words(self) -> str:
        return f"is the new version, and is compared with the old one, {self.like}"


def claim_of(like: str | None, measure: str | None) -> Claim:
    """From the names that a result or a counterexample stores."""
    if like:
        return (OldVersionClaim if is_code(like) else MethodClaim)(like, measure or "")
    return MeasureClaim(measure=measure) if measure else Claim()

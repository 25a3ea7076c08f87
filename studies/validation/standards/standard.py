"""What a standard gives the registry."""

from collections.abc import Callable
from dataclasses import dataclass

from studies.validation.ledger.book import Ledger
from studies.validation.standards.requirement import Requirement, Verdict
from studies.validation.standards.rules import Rule


@dataclass(frozen=True, slots=True)
class Result(Verdict):
    criteria: list[Requirement]
    requirements: list[Requirement]


@dataclass(frozen=True, slots=True)
class Standard:
    id: str
    title: str
    rules: tuple[Rule, ...]
    # With this, a plan that names the standard gets its card, tables, sensitivity analyses and JSON.
    # Without it, the report has a section of its own for the standard.
    assess: Callable[[Ledger], Result] | None = None

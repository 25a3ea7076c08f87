"""Where each rule comes from, and how sure it is. No standard was read in full."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache

from studies.validation.standards.requirement import Requirement


class Confidence(StrEnum):
    PUBLISHED = "published account"  # a paper, an excerpt of the standard, or a summary of one
    SECOND_HAND = "second-hand"  # someone's implementation or notes, not peer reviewed
    UNCHECKED = "unchecked"  # no source at hand, or an unclear one
    CHOICE = "own choice"  # where the standard is silent or unknown


@dataclass(frozen=True, slots=True)
class Rule:
    standard: str
    ids: str  # a pattern for the requirements that apply it; empty for a way of working
    text: str
    source: str
    confidence: Confidence

    @property
    def confirmed(self) -> bool:
        return self.confidence is Confidence.PUBLISHED


PUBLISHED, SECOND_HAND, UNCHECKED, CHOICE = Confidence
NO_SOURCE = "No source"


def cited(requirements: Iterable[Requirement], rules: tuple[Rule, ...]) -> list[Requirement]:
    """Each with its rule's source. A requirement is confirmed only if its rule is."""
    found = ((each, _rule_for(rules, each.id, each.confirmed)) for each in requirements)
    return [
        replace(each, confirmed=rule.confirmed, source=rule.source, confidence=rule.confidence) for each, rule in found
    ]


@cache
def _rule_for(rules: tuple[Rule, ...], id: str, confirmed: bool) -> Rule:
    """A rule's unconfirmed variant follows it in the table, under the same pattern."""
    return next(rule for rule in rules if re.fullmatch(rule.ids, id) and (confirmed or not rule.confirmed))

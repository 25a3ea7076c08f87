"""Recruitment, site by site."""

from collections import Counter
from dataclasses import dataclass

from studies.validation.ledger.book import Ledger
from studies.validation.protocol.participation import Status
from studies.validation.statistics.participants import statuses_in


@dataclass(frozen=True, slots=True)
class SiteCount:
    site: str  # empty: the subjects who have none
    screened: int
    failed_screening: int
    enrolled: int
    completed: int
    withdrawn: int
    lost: int
    analysed: int
    pairs: int


def counts_by_site(ledger: Ledger) -> list[SiteCount]:
    """Empty for a study without sites."""
    study = ledger.study
    names = sorted({each.name for each in study.trial.sites} | {each.site for each in study.subjects if each.site})
    if not names:
        return []
    if not all(each.site for each in study.subjects):
        names.append("")
    statuses, pairs = statuses_in(study), Counter(pair.slot.subject for pair in ledger.pairs)
    counts = []
    for name in names:
        codes = [each.code for each in study.subjects if (each.site or "") == name]
        own = Counter(statuses[code] for code in codes)
        counts.append(
            SiteCount(
                site=name,
                screened=len(codes),
                failed_screening=own[Status.FAILED_SCREENING],
                enrolled=sum(count for status, count in own.items() if status.was_enrolled),
                completed=own[Status.COMPLETED],
                withdrawn=own[Status.WITHDRAWN],
                lost=own[Status.LOST],
                analysed=sum(code in pairs for code in codes),
                pairs=sum(pairs[code] for code in codes),
            )
        )
    return counts

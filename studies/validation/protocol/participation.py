"""A subject's course through a study: screening, consent, missed visits, and how it ended."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum

from studies.validation.protocol.plans import Plan


class Status(StrEnum):
    SCREENED = "screened"
    FAILED_SCREENING = "failed_screening"
    ENROLLED = "enrolled"
    COMPLETED = "completed"
    WITHDRAWN = "withdrawn"
    LOST = "lost"

    @property
    def words(self) -> str:
        return {Status.SCREENED: "in screening", Status.LOST: "lost to follow-up"}.get(self, self.replace("_", " "))

    @property
    def was_enrolled(self) -> bool:
        return self not in (Status.SCREENED, Status.FAILED_SCREENING)


OUTCOMES = (Status.FAILED_SCREENING, Status.COMPLETED, Status.WITHDRAWN, Status.LOST)


@dataclass(frozen=True, slots=True)
class Participation:
    consent_version: str = ""
    consent_on: date | None = None
    consent_by: str = ""
    eligibility: Mapping[str, bool] = field(default_factory=dict, hash=False)  # whether each criterion is met
    missed_visits: Mapping[str, str] = field(default_factory=dict, hash=False)  # the reason, by visit
    outcome: Status | None = None  # one of OUTCOMES
    outcome_on: date | None = None
    outcome_reason: str = ""
    data_withdrawn: bool = False  # they asked that none of their readings be used

    @property
    def withdrawn(self) -> date | None:
        return self.outcome_on if self.outcome is Status.WITHDRAWN else None

    def is_after_withdrawal(self, time: datetime | None) -> bool:
        """By the date where the subject is. The day of the withdrawal still counts."""
        return bool(time and self.withdrawn and time.date() > self.withdrawn)

    def withholds(self, time: datetime | None) -> bool:
        """Whether a reading of that time may not be used."""
        return self.data_withdrawn or self.is_after_withdrawal(time)

    def still_needed(self, plan: Plan) -> list[str]:
        """Before the first session."""
        needed = ["consent"] if plan.asks_consent and not self.consent_on else []
        if not all(self.eligibility.get(each) for each in plan.eligibility):
            needed.append("eligibility")
        return needed

    def status(self, plan: Plan, *, has_session: bool) -> Status:
        if self.outcome:
            return self.outcome
        return Status.SCREENED if not has_session and self.still_needed(plan) else Status.ENROLLED


NOTHING_RECORDED = Participation()

"""How far each test has come, what the change test still needs, and whose calibration is running out."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from studies.validation.ledger.book import Ledger
from studies.validation.ledger.pairing import pair_study
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.records import Pressure, Role, StudyRecord
from studies.validation.protocol.references import why_void
from studies.validation.standards.by_test import results_by_test
from studies.validation.standards.ieee_1708.design import change_bins
from studies.validation.standards.ieee_1708.editions import IEEE_2025, ChangeBin


@dataclass(frozen=True, slots=True)
class Progress:
    title: str
    subjects: int
    target: int

    @property
    def missing(self) -> int:
        return max(self.target - self.subjects, 0)


@dataclass(frozen=True, slots=True)
class BinProgress(Progress):
    pressure: str
    bin: ChangeBin

    def holds(self, change: Pressure | None) -> bool:
        mmhg = getattr(change, self.pressure, None)
        return mmhg is not None and self.bin.low <= mmhg < self.bin.high


def progress_of_tests(ledger: Ledger) -> list[Progress]:
    planned, everyone = ledger.study.plan.tests, ledger.study.population.subjects
    results = (each for each in results_by_test(ledger) if each.test.name in planned)
    return [Progress(each.test.title, each.subjects, each.test.subjects or everyone) for each in results]


def progress_of_bins(ledger: Ledger) -> list[BinProgress]:
    """The subjects in each of IEEE 1708's bins of change. Without pairs there is no DBP column yet."""
    scored, progress = ledger.scored, []
    filled = {each.pressure: change_bins(IEEE_2025, scored, each) for each in scored.pressures}
    for pressure, bins in IEEE_2025.bins.items():
        for each in (each for each in bins if each.subjects):
            subjects = scored.count_subjects(filled[pressure][each]) if pressure in filled else 0
            title = f"{pressure.upper()} {each.low:+} to {each.high:+}"
            progress.append(BinProgress(title, subjects, each.subjects, pressure, each))
    return progress


def calibrations_ending(ledger: Ledger, lasts_days: float | None) -> dict[str, datetime]:
    """By subject, when their latest calibration runs out."""
    latest: dict[str, float] = {}
    for slot in ledger.slots if lasts_days else ():
        if slot.period and slot.period.recorded and slot.period.time_s:
            latest[slot.subject] = max(slot.period.time_s, latest.get(slot.subject, 0))
    return {code: datetime.fromtimestamp(at, UTC) + timedelta(days=lasts_days or 0) for code, at in latest.items()}


def change_reached(subject: StudyRecord, session_key: int, test: str) -> Pressure | None:
    """The test's latest valid reference, less the calibration's."""
    session = next(each for each in subject.sessions if each.key == session_key)
    tolerance = subject.protocol.observer_tolerance_mmhg
    valid = [each for each in session.references if each.test == test and each.role is Role.TEST]
    now = next((each.pressure for each in reversed(valid) if not why_void(each, tolerance)), None)
    slots = [slot for slot in pair_study(subject) if slot.period and slot.kind is not Kind.AWAKE_ASLEEP]
    periods = [slot.period for slot in slots if slot.period]
    start = max(periods, key=lambda each: each.number).reference if periods else None
    if not (now and start):
        return None
    return Pressure(now.sbp - start.sbp, None if now.dbp is None or start.dbp is None else now.dbp - start.dbp)

"""One session as a person would lay it out on paper: a line for each reading, in order."""

from dataclasses import dataclass
from datetime import datetime

from studies.models import Method, Session
from studies.queries import load_outcomes, load_session
from studies.validation.pairing import Slot, Status, last_attempts, pair_session, why_void
from studies.validation.records import NoEstimate, Outcome, Pressure, ReferenceRecord


@dataclass(slots=True)
class Line:
    label: str
    time: datetime | None
    observers: tuple[Pressure, ...] = ()
    reference: Pressure | None = None
    compared_with: Pressure | None = None
    estimate: Pressure | None = None
    error: Pressure | None = None
    remark: str = ""
    set_aside: bool = False


def session_lines(session: Session, method: Method | None) -> list[Line]:
    protocol = session.subject.study.protocol
    record = load_session(session)
    outcomes = load_outcomes(method, measurement__session=session) if method else {}
    standing = last_attempts(record.references)

    def reference_line(reference: ReferenceRecord) -> Line:
        remarks = [why_void(reference, protocol.observer_tolerance_mmhg)]
        if reference.step is not None and standing[reference.step] is not reference:
            remarks.append("replaced by a later attempt")
        remark = "; ".join(filter(None, remarks))
        label = protocol.step_label("R", reference.step)
        return Line(
            label,
            reference.time,
            reference.observers,
            reference.pressure,
            remark=remark,
            set_aside=bool(remark),
        )

    lines = {reference.position: reference_line(reference) for reference in record.references}
    for slot in pair_session(record, protocol):
        line = lines.setdefault(slot.measurement.position, Line(slot.label, slot.measurement.time))
        _add_test(line, slot, outcomes.get(slot.key, NoEstimate("no test reading" if method else "")))
    return [line for _, line in sorted(lines.items())]


def _add_test(line: Line, slot: Slot, outcome: Outcome) -> None:
    line.estimate = outcome if isinstance(outcome, Pressure) else None
    if slot.status is not Status.SCORED:
        line.remark = f"{'excluded' if slot.status is Status.EXCLUDED else 'not scored'}: {slot.reason}"
        line.set_aside = True
        return
    reference = line.compared_with = slot.reference
    if isinstance(outcome, NoEstimate):
        line.remark, line.set_aside = outcome.reason, bool(outcome.reason)
    else:
        dbp = None if outcome.dbp is None or reference.dbp is None else outcome.dbp - reference.dbp
        line.error = Pressure(outcome.sbp - reference.sbp, dbp)

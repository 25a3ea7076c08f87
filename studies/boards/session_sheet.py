"""One session as a person would lay it out on paper: a line for each reading, in order."""

from dataclasses import dataclass, field
from datetime import datetime

from studies.loading import load_outcomes, load_session
from studies.models import Method, ObserverReading, RecordingSpan, Session
from studies.validation.ledger.pairing import Slot, Status, pair_session
from studies.validation.protocol.plausibility import why_impossible
from studies.validation.protocol.protocols import Protocol
from studies.validation.protocol.records import NoEstimate, Outcome, Pressure, ReferenceRecord
from studies.validation.protocol.references import AWAITS_OBSERVER, last_attempts, why_void
from studies.validation.protocol.timing import timing_breaches


@dataclass(slots=True)
class Line:
    label: str
    time: datetime | None
    reference_key: int | None = None
    measurement_key: int | None = None
    observers: tuple[Pressure, ...] = ()
    reference: Pressure | None = None
    compared_with: Pressure | None = None
    estimate: Pressure | None = None
    error: Pressure | None = None
    remarks: list[str] = field(default_factory=list)
    set_aside: bool = False
    has_recording: bool = False


def session_lines(session: Session, method: Method | None) -> list[Line]:
    protocol = session.subject.study.protocol
    record = load_session(session)
    outcomes = load_outcomes(method, measurement__session=session) if method else {}
    standing = last_attempts(record.references)
    lines = {
        each.position: _reference_line(each, protocol, each.step is None or standing[each.step] is each)
        for each in record.references
    }
    for slot in pair_session(record, protocol, session.subject.excluded_reason):
        line = lines.setdefault(slot.measurement.position, Line(slot.label, slot.measurement.time))
        awaits_reference = slot.reason.endswith(("is missing", AWAITS_OBSERVER)) and ";" not in slot.reason
        outcome = outcomes.get(slot.key, NoEstimate("no test reading" if method else ""))
        _add_test(line, slot, outcome, session.is_open and protocol.alternates and awaits_reference)
    for lone in (each for each in record.references if each.awaits_observer and not session.is_open):
        lines[lone.position].remarks.append(f"one observer entered {lone.observers[0]}")
    recorded = set(RecordingSpan.objects.filter(measurement__session=session).values_list("measurement", flat=True))
    for line in lines.values():
        line.has_recording = line.measurement_key in recorded
        # A table or a device may give what the bedside's forms would refuse.
        if any(why_impossible(each.sbp, each.dbp) for each in (line.reference, line.estimate) if each and each.dbp):
            line.remarks.append("a value is hardly possible: check it")
    for position, breach in timing_breaches(record, protocol).items():
        lines[position].remarks.append(breach)
    from_paper = ObserverReading.objects.filter(reference__session=session).exclude(transcribed_by=None)
    for position, name in dict(from_paper.values_list("reference__position", "transcribed_by__username")).items():
        lines[position].remarks.append(f"transcribed from paper by {name}")
    return [line for _, line in sorted(lines.items())]


def _reference_line(reference: ReferenceRecord, protocol: Protocol, stands: bool) -> Line:
    remarks = [why_void(reference, protocol.observer_tolerance_mmhg), "replaced by a later attempt" * (not stands)]
    return Line(
        protocol.step_label("R", reference.step),
        reference.time,
        reference_key=reference.key,
        # A lone reading is not shown: the other observer may be in sight of this screen.
        observers=() if reference.awaits_observer else reference.observers,
        reference=reference.pressure,
        remarks=[remark for remark in remarks if remark],
        set_aside=any(remarks),
    )


def _add_test(line: Line, slot: Slot, outcome: Outcome, awaits_reference: bool) -> None:
    line.measurement_key = slot.key
    line.estimate = outcome if isinstance(outcome, Pressure) else None
    if awaits_reference:
        return
    if slot.status is not Status.SCORED:
        lead = "not scored: " if slot.status is not Status.EXCLUDED or "excluded: " in slot.reason else "excluded: "
        line.remarks = [lead + slot.reason]
        if slot.status is Status.REPLACED and slot.measurement.excluded_reason:
            line.remarks.insert(0, slot.measurement.excluded_reason)
        line.set_aside = True
        return
    reference = line.compared_with = slot.reference
    if isinstance(outcome, NoEstimate):
        line.remarks += [outcome.reason] * bool(outcome.reason)
    else:
        dbp = None if outcome.dbp is None or reference.dbp is None else outcome.dbp - reference.dbp
        line.error = Pressure(outcome.sbp - reference.sbp, dbp)

"""One session as a person would lay it out on paper: a line for each reading, in order."""

from dataclasses import dataclass, field
from datetime import datetime
from operator import attrgetter

from studies.boards.queried_values import pending_in_session
from studies.loading import load_outcomes, load_subject
from studies.models import Method, ObserverReading, Query, RecordingSpan, Session
from studies.validation.ledger.pairing import pair_study
from studies.validation.ledger.rows import Row, fill_in
from studies.validation.ledger.slots import Fate
from studies.validation.protocol.guide import entries_of
from studies.validation.protocol.kinds import PROCEDURES, STATIC
from studies.validation.protocol.plausibility import why_impossible
from studies.validation.protocol.protocols import Protocol
from studies.validation.protocol.records import Pressure, ReferenceRecord, split_by_test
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
    test: str = ""  # its title
    queries: dict[str, list[Query]] = field(default_factory=dict)  # those not closed, by column


def session_lines(session: Session, method: Method | None) -> list[Line]:
    study = load_subject(session.subject)
    protocol, record = study.protocol, next(each for each in study.sessions if each.key == session.pk)
    lines = {}
    for part in split_by_test(record).values():
        standing = last_attempts(part.references)
        for each in part.references:
            lines[each.position] = _reference_line(each, protocol, each.step is None or standing[each.step] is each)
    outcomes = load_outcomes(method, measurement__session=session) if method else {}
    for row in fill_in([slot for slot in pair_study(study) if slot.session is record], outcomes, sbp_only=True):
        slot = row.slot
        line = lines.setdefault(slot.measurement.position, Line(slot.label, slot.measurement.time))
        is_running = session.is_open and slot.measurement.test == session.test.name
        _add_test(line, row, is_running=is_running, has_method=method is not None)
    for entry in entries_of(record):
        test = study.plan.find_test(entry.test) if entry.test else None
        lines[entry.position].test = test.title if test else entry.test
        if entry.test and entry.step is None:
            lines[entry.position].label = "–"
    for lone in (each for each in record.references if each.awaits_observer and not session.is_open):
        lines[lone.position].remarks.append(f"one observer entered {lone.observers[0]}")
    recorded = set(RecordingSpan.objects.filter(measurement__session=session).values_list("measurement", flat=True))
    for line in lines.values():
        line.has_recording = line.measurement_key in recorded
        # A table or a device may give what the bedside's forms would refuse.
        if any(why_impossible(each.sbp, each.dbp) for each in (line.reference, line.estimate) if each and each.dbp):
            line.remarks.append("a value is hardly possible: check it")
    for position, breach in timing_breaches(record, protocol, study.plan).items():
        lines[position].remarks.append(breach)
    from_paper = ObserverReading.objects.filter(reference__session=session).exclude(transcribed_by=None)
    for position, name in dict(from_paper.values_list("reference__position", "transcribed_by__username")).items():
        lines[position].remarks.append(f"transcribed from paper by {name}")
    for query in pending_in_session(session):
        if reading := query.reference or query.measurement:
            lines[reading.position].queries.setdefault(_column_of(query), []).append(query)
    return _in_order([line for _, line in sorted(lines.items())])


def _column_of(query: Query) -> str:
    if query.value_name == "time":
        return "time"
    if query.value_name.startswith("observer_"):
        return query.value_name.rpartition("_")[0]
    return "reference" if query.reference else "device"


def _in_order(lines: list[Line]) -> list[Line]:
    """The two sides of a 24-hour test arrive apart, and are read together by time."""
    series = [each for each in lines if each.label == "–" and each.time]
    by_time = iter(sorted(series, key=attrgetter("time")))
    return [next(by_time) if each.label == "–" and each.time else each for each in lines]


def _add_test(line: Line, row: Row, *, is_running: bool, has_method: bool) -> None:
    slot, estimate = row.slot, row.estimate
    line.measurement_key, line.estimate = slot.key, estimate
    noted = slot.measurement.covariates
    line.remarks += [
        f"{each.short_title} {noted[each.name]:g}" for each in PROCEDURES[slot.kind].noted if each.name in noted
    ]
    if slot.measurement.test and slot.condition != PROCEDURES[slot.kind].condition:
        line.remarks.append("at rest" if slot.condition == STATIC else slot.condition)
    awaits_reference = row.reason.endswith(("is missing", AWAITS_OBSERVER)) and ";" not in row.reason
    if is_running and (awaits_reference or (row.fate is Fate.LATERAL_DIFFERENCE and "unknown" in row.reason)):
        return
    if row.fate is Fate.UNPAIRED:
        line.measurement_key = slot.key if estimate else None
    elif slot.fate is not Fate.SCORED:
        is_named = row.fate.is_by_design or "excluded: " in row.reason
        line.remarks = [("not scored: " if is_named else "excluded: ") + row.reason]
        if row.fate is Fate.REPLACED and slot.measurement.excluded_reason:
            line.remarks.insert(0, slot.measurement.excluded_reason)
        line.set_aside = True
    else:
        reference = line.compared_with = slot.reference
        if estimate:
            dbp = None if estimate.dbp is None or reference.dbp is None else estimate.dbp - reference.dbp
            line.error = Pressure(estimate.sbp - reference.sbp, dbp)
        elif has_method:
            line.remarks.append(row.reason)


def _reference_line(reference: ReferenceRecord, protocol: Protocol, stands: bool) -> Line:
    remarks = [why_void(reference, protocol.observer_tolerance_mmhg), "replaced by a later attempt" * (not stands)]
    arm = f"{reference.arm} arm" if reference.arm else ""
    return Line(
        protocol.step_label("R", reference.step),
        reference.time,
        reference_key=reference.key,
        # A lone reading is not shown: the other observer may be in sight of this screen.
        observers=() if reference.awaits_observer else reference.observers,
        reference=reference.pressure,
        remarks=[remark for remark in (*remarks, arm) if remark],
        set_aside=any(remarks),
    )

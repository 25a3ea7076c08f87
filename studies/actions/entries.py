"""Readings typed during a guided session.

Each carries the token of the turn that it was typed for. The same reading sent twice is saved once. One that
arrives after its turn is not put on another step: it goes into the audit trail, and its sender is told.
"""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

from django.utils import timezone

from studies.actions.audit import Trail, changing, required_reason
from studies.actions.matching import attach, create_measurement, match_waiting, place_of, uploads_for
from studies.actions.sessions import current_turn, onward_turn
from studies.actions.values import set_values
from studies.errors import InputError
from studies.formats.tables.headers import COVARIATE
from studies.models import Session, Upload, User
from studies.trail.snapshots import snapshot
from studies.validation.protocol.guide import Turn
from studies.validation.protocol.plausibility import why_impossible
from studies.validation.protocol.records import Pressure, ReferenceKind


class TooLateError(InputError):
    pass


def enter_observer_reading(session: Session, turn: Turn, pressure: Pressure, *, by: User) -> None:
    def save(trail: Trail) -> bool:
        own = session.references.filter(position=turn.position, observer_readings__observer=by).first()
        if own:
            return own.observer_readings.filter(observer=by, sbp=pressure.sbp, dbp=pressure.dbp).exists()
        seat = next((seat for seat, user in session.observers.items() if user == by), None)
        if seat is None or not session.seated_at:
            return False
        return _fill_seats(trail, "enter reading", session, turn, {seat: pressure}, timezone.now(), None)

    _enter(session, turn, [pressure], by, save)


def transcribe_readings(
    session: Session, turn: Turn, by_seat: Mapping[int, Pressure], *, time: datetime | None, by: User
) -> None:
    def save(trail: Trail) -> bool:
        return _fill_seats(trail, "transcribe from paper", session, turn, by_seat, time, by)

    _enter(session, turn, list(by_seat.values()), by, save)


def enter_cuff_reference(
    session: Session, turn: Turn, pressure: Pressure, *, time: datetime | None, cuff: str = "", by: User
) -> None:
    """`cuff` is the kind of reference, where it is not the study's usual one."""

    def save(trail: Trail) -> bool:
        values, kind = {"sbp": pressure.sbp, "dbp": pressure.dbp}, cuff or trail.study.reference_kind
        if not _is_current(session, turn, "R"):
            return session.references.filter(position=turn.position, step=turn.step, **values).exists()
        reference = session.references.create(kind=kind, time=time, **_place(session, turn), **values)
        trail.created("enter reading", [reference])
        return True

    _enter(session, turn, [pressure], by, save)


def enter_test(
    session: Session,
    turn: Turn,
    pressure: Pressure | None,
    *,
    failure: str = "",
    noted: Mapping[str, float] | None = None,
    time: datetime | None,
    by: User,
) -> None:
    """Without a pressure, the step is a recording alone. A `failure` excludes the attempt, and it is repeated."""
    values: dict[str, Any] = {"device_sbp": pressure.sbp, "device_dbp": pressure.dbp} if pressure else {}
    values |= {COVARIATE + name: value for name, value in (noted or {}).items()}
    if failure:
        values["excluded_reason"] = required_reason(failure)

    def save(trail: Trail) -> bool:
        if _is_current(session, turn, "T"):
            create_measurement(trail, session, turn, time, values)
            match_waiting(trail, subject_code=session.subject.code)
            return True
        # The device's own upload may have got there first.
        measurement = session.measurements.filter(position=turn.position, step=turn.step).first()
        stored = snapshot(measurement) if measurement else {}
        if not measurement or any(stored.get(name, value) != value for name, value in values.items()):
            return False
        with trail.watching("enter reading", measurement):
            set_values(trail, measurement, values)
        return True

    _enter(session, turn, [pressure] if pressure else [], by, save)


def take_upload(session: Session, turn: Turn, upload: Upload, *, by: User) -> None:
    """A reading that waits in the inbox becomes the present test step."""
    with changing(session.subject.study, by) as trail:
        session.refresh_from_db()
        if not (_is_current(session, turn, "T") and upload in uploads_for(session, turn)):
            raise InputError("That step has passed, or the upload has left the inbox. Nothing was changed.")
        measurement = create_measurement(trail, session, turn, timezone.now(), {})
        attach(trail, upload, measurement, "chosen at the bedside")
        match_waiting(trail, subject_code=session.subject.code)


def note_conditions(session: Session, noted: Mapping[str, float], *, position: int | None, by: User) -> None:
    """The load, heart rate or height at a reading that a device sent by itself. Without a `position`, the latest."""
    with changing(session.subject.study, by) as trail:
        session.refresh_from_db()
        named = {"position": position} if position else {}
        latest = session.measurements.filter(test=session.test.name, **named).order_by("position").last()
        if not (session.is_open and latest):
            raise InputError("This test has no reading to note them with.")
        with trail.watching("note conditions", latest):
            set_values(trail, latest, {COVARIATE + name: value for name, value in noted.items()})


def _enter(session: Session, turn: Turn, pressures: list[Pressure], by: User, save: Callable[[Trail], bool]) -> None:
    for pressure in pressures:
        if problem := why_impossible(pressure.sbp, pressure.dbp or 0):
            raise InputError(problem)
    with changing(session.subject.study, by) as trail:
        session.refresh_from_db()
        if save(trail):
            return
        label = trail.study.protocol.entry_label(turn.letter, turn.step)
        typed = " and ".join(map(str, pressures)) or "no value"
        trail.note("refuse late entry", session, f"{session}, {label}: {typed}", "the step was no longer open")
    raise TooLateError(f"{label} was no longer open, so this entry was not used. It is kept in the audit trail.")


def _place(session: Session, turn: Turn) -> dict[str, Any]:
    return place_of(session, turn) | {"arm": session.script.find("R", turn.step).arm or ""}


def _is_current(session: Session, turn: Turn, letter: str) -> bool:
    if not session.is_open or turn.letter != letter:
        return False
    now = current_turn(session)
    return any(isinstance(each, Turn) and each.token == turn.token for each in (now, onward_turn(session, now)))


def _fill_seats(
    trail: Trail,
    action: str,
    session: Session,
    turn: Turn,
    by_seat: Mapping[int, Pressure],
    time: datetime | None,
    transcriber: User | None,
) -> bool:
    reference = session.references.filter(position=turn.position, step=turn.step).first()
    filled = (
        {each.seat: Pressure(each.sbp, each.dbp) for each in reference.observer_readings.all()} if reference else {}
    )
    if any(filled.get(seat, pressure) != pressure for seat, pressure in by_seat.items()):
        return False
    new = {seat: pressure for seat, pressure in by_seat.items() if seat not in filled}
    if not new or not _is_current(session, turn, "R"):
        return not new

    def add_readings(reference_id: int) -> None:
        for seat, pressure in new.items():
            session.references.get(pk=reference_id).observer_readings.create(
                seat=seat,
                observer=session.observers.get(seat),
                transcribed_by=transcriber,
                sbp=pressure.sbp,
                dbp=pressure.dbp,
            )

    if reference:
        with trail.watching(action, reference):
            add_readings(reference.pk)
    else:
        reference = session.references.create(kind=ReferenceKind.AUSCULTATION, time=time, **_place(session, turn))
        add_readings(reference.pk)
        trail.created(action, [reference])
    return True

"""Put a device's upload on its measurement, or say why that cannot be done without guessing."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Q
from django.utils import timezone

from studies.actions.audit import Trail
from studies.actions.recordings import rejoin
from studies.actions.sessions import current_turn
from studies.actions.upload_targets import find_measurement, names_session, names_test
from studies.actions.values import set_values
from studies.loading import load_session
from studies.models import Measurement, Session, Upload
from studies.models.device import IN_INBOX
from studies.models.session import IS_OPEN
from studies.trail.snapshots import Values, plain, snapshot
from studies.validation.protocol.guide import Turn, entries_of
from studies.validation.protocol.records import Role

_CLOCK_DRIFT = timedelta(minutes=1)
_WHILE_LISTENING = timedelta(seconds=60)
_DEVICE_VALUES = ("device_sbp", "device_dbp", "device_map")


def match_upload(trail: Trail, upload: Upload, *, may_take_turn: bool) -> None:
    """With `may_take_turn`, a reading for a live session's present test step becomes that step.

    A recording alone waits for the coordinator, who may still have the device's values to type.
    """
    taken = _take_turn(trail, upload) if may_take_turn and upload.pressure else None
    found = taken or find_measurement(trail.study, upload)
    if isinstance(found, Session):
        found = _place_in_series(trail, found, upload)
    if isinstance(found, Measurement) and contradicts(upload, found):
        found = f"{found} has other values already"
    if isinstance(found, Measurement):
        attach(trail, upload, found)
    else:
        upload.unmatched_reason = found
        upload.save(update_fields=["unmatched_reason"])
    if taken:
        match_waiting(trail, subject_code=upload.subject_code)


def match_waiting(trail: Trail, **lookup: Any) -> None:
    """For uploads that came before their measurement."""
    for upload in trail.study.uploads.filter(IN_INBOX, was_returned=False, **lookup).order_by("pk"):
        match_upload(trail, upload, may_take_turn=False)


def uploads_for(session: Session, turn: Turn | None) -> list[Upload]:
    """Readings of this sitting that wait in the inbox, and name no other step than the present one."""
    if not (turn and turn.letter == "T" and session.seated_at):
        return []
    waiting = session.subject.study.uploads.filter(
        IN_INBOX,
        Q(step=None) | Q(step=turn.step),
        subject_code=session.subject.code,
        named_measurement=None,
        was_returned=False,
        received_at__gte=session.test_started_at or session.seated_at,
    )
    return [
        each
        for each in waiting.order_by("pk")
        if each.pressure and (each.time or each.received_at) >= (session.test_started_at or session.seated_at)
        if names_session(each, session.label) and names_test(each, session.test.name, session.subject.study.plan)
    ]


def contradicts(upload: Upload, measurement: Measurement) -> bool:
    stored, values = _stored_and_sent(measurement, upload)
    return any(stored.get(name, value) != value for name, value in values.items())


def attach(trail: Trail, upload: Upload, measurement: Measurement, reason: str = "") -> None:
    stored, values = _stored_and_sent(measurement, upload)
    if any(stored.get(name, values[name]) != values[name] for name in _DEVICE_VALUES if name in values):
        values = dict.fromkeys(_DEVICE_VALUES) | values  # no value of the reading that it replaces may stay
    replaced = {name: stored.get(name) for name, value in values.items() if stored.get(name) != value}
    trail.update("match upload", upload, reason, measurement=measurement, unmatched_reason="", replaced=replaced)
    with trail.watching("add upload", measurement, reason or str(upload)):
        set_values(trail, measurement, values)
        if upload.recording and not measurement.spans.filter(recording__sha256=upload.recording.sha256).exists():
            measurement.spans.create(recording=upload.recording)
            rejoin(upload.recording)


def detach(trail: Trail, upload: Upload, measurement: Measurement, reason: str) -> None:
    """Puts back what the upload replaced, unless it has been corrected since."""
    stored, own = _stored_and_sent(measurement, upload)
    with trail.watching("remove upload", measurement, reason):
        set_values(
            trail,
            measurement,
            {name: old for name, old in upload.replaced.items() if stored.get(name) == own.get(name)},
        )
        measurement.spans.filter(recording=upload.recording).delete()


def place_of(session: Session, turn: Turn) -> dict[str, Any]:
    role = Role.CALIBRATION if session.script.is_calibration else session.role
    return {"position": turn.position, "step": turn.step, "test": session.test.name, "role": role}


def create_measurement(
    trail: Trail, session: Session, turn: Turn, time: datetime | None, values: Mapping[str, Any]
) -> Measurement:
    condition = session.script.find("T", turn.step).condition if session.test.name else session.condition
    measurement = session.measurements.create(condition=condition, time=time, **place_of(session, turn))
    set_values(trail, measurement, values)
    trail.created("enter reading", [measurement])
    return measurement


def _place_in_series(trail: Trail, session: Session, upload: Upload) -> Measurement:
    """The device's readings have rows of their own: one at the monitor's minute is still not taken with it."""
    name = session.day_test.name if session.day_test else ""
    own = session.measurements.filter(test=name, time=upload.time, source_row=None).first()
    if own is None:
        own = session.measurements.create(position=session.last_position + 1, test=name, condition="", time=upload.time)
        trail.created("enter reading", [own])
    return own


def _take_turn(trail: Trail, upload: Upload) -> Measurement | None:
    sessions = Session.objects.filter(IS_OPEN, subject__study=trail.study, subject__code=upload.subject_code)
    session = sessions.exclude(seated_at=None).first()
    if not session or upload.named_measurement or not names_session(upload, session.label):
        return None
    # What a device shows during its calibration is not the value that it was given.
    if session.script.is_calibration or not names_test(upload, session.test.name, trail.study.plan):
        return None
    turn, now = current_turn(session), timezone.now()
    if not (isinstance(turn, Turn) and turn.letter == "T" and upload.step in (None, turn.step)):
        return None
    if upload.time:
        *earlier, began = (each.time for each in entries_of(load_session(session)))
        # On opposite arms the device measures while the observers listen, so before they have typed.
        lead = _WHILE_LISTENING if trail.study.protocol.swaps_arms and not turn.is_repeat else timedelta()
        is_its_turn = began is not None and began - lead <= upload.time <= now + _CLOCK_DRIFT
        if lead and any(time and upload.time < time for time in earlier[-1:]):  # it is the pair before's
            is_its_turn = False
    else:  # a step alone must not also name an earlier visit or attempt
        is_its_turn = upload.step is not None and not turn.is_repeat and _names_one_session(upload, session)
    return create_measurement(trail, session, turn, now, {}) if is_its_turn else None


def _names_one_session(upload: Upload, session: Session) -> bool:
    """In a study with a plan of tests, a step alone is the running test's."""
    if upload.session_label or session.planned_tests:
        return True
    return session.subject.sessions.count() == 1 and not session.subject.study.visit_days


def _stored_and_sent(measurement: Measurement, upload: Upload) -> tuple[Values, Values]:
    """A recording alone sends no values, so there are none to compare."""
    sent = plain(
        {"device_sbp": upload.sbp, "device_dbp": upload.dbp, "device_map": upload.map, "covariates": upload.covariates}
    )
    return snapshot(measurement) if sent else {}, sent

"""Put a device's upload on its measurement, or say why that cannot be done without guessing."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Q
from django.utils import timezone

from studies.actions.audit import Trail
from studies.actions.recordings import rejoin
from studies.actions.sessions import current_turn
from studies.actions.values import set_values
from studies.loading import load_session, load_sessions
from studies.models import Measurement, Session, Upload
from studies.models.device import IN_INBOX
from studies.models.session import IS_OPEN
from studies.trail.snapshots import Values, plain, snapshot
from studies.validation.protocol.guide import Turn, entries_of
from studies.validation.protocol.upload_matching import came_too_early, measurements_named

_CLOCK_DRIFT = timedelta(minutes=1)
_DEVICE_VALUES = ("device_sbp", "device_dbp", "device_map")


def match_upload(trail: Trail, upload: Upload, *, may_take_turn: bool) -> None:
    """With `may_take_turn`, a reading for a live session's present test step becomes that step.

    A recording alone waits for the coordinator, who may still have the device's values to type.
    """
    taken = _take_turn(trail, upload) if may_take_turn and upload.pressure else None
    found = taken or _find(trail, upload)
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
        session_label__in=("", session.label),
        named_measurement=None,
        was_returned=False,
        received_at__gte=session.seated_at,
    )
    return [
        each
        for each in waiting.order_by("pk")
        if each.pressure and (each.time or each.received_at) >= session.seated_at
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


def create_measurement(
    trail: Trail, session: Session, turn: Turn, time: datetime | None, values: Mapping[str, Any]
) -> Measurement:
    measurement = session.measurements.create(
        position=turn.position, step=turn.step, role=session.role, condition=session.condition, time=time
    )
    set_values(trail, measurement, values)
    trail.created("enter reading", [measurement])
    return measurement


def _stored_and_sent(measurement: Measurement, upload: Upload) -> tuple[Values, Values]:
    """A recording alone sends no values, so there are none to compare."""
    sent = plain(
        {"device_sbp": upload.sbp, "device_dbp": upload.dbp, "device_map": upload.map, "covariates": upload.covariates}
    )
    return snapshot(measurement) if sent else {}, sent


def _take_turn(trail: Trail, upload: Upload) -> Measurement | None:
    sessions = Session.objects.filter(IS_OPEN, subject__study=trail.study, subject__code=upload.subject_code)
    session = sessions.exclude(seated_at=None).first()
    if not session or upload.named_measurement or upload.session_label not in ("", session.label):
        return None
    turn, now = current_turn(session), timezone.now()
    if not (isinstance(turn, Turn) and turn.letter == "T" and upload.step in (None, turn.step)):
        return None
    if upload.time:
        began = entries_of(load_session(session))[-1].time
        is_its_turn = began is not None and began <= upload.time <= now + _CLOCK_DRIFT
    else:  # a step alone must not also name an earlier visit or attempt
        is_its_turn = upload.step is not None and not turn.is_repeat and _names_one_session(upload, session)
    return create_measurement(trail, session, turn, now, {}) if is_its_turn else None


def _names_one_session(upload: Upload, session: Session) -> bool:
    return bool(upload.session_label) or (
        session.subject.sessions.count() == 1 and not session.subject.study.visit_days
    )


def _find(trail: Trail, upload: Upload) -> Measurement | str:
    measurements = Measurement.objects.filter(session__subject__study=trail.study)
    if upload.named_measurement:
        found = measurements.filter(pk=upload.named_measurement).first()
        if found and upload.subject_code not in ("", found.session.subject.code):
            return f"measurement {found.pk} is not subject {upload.subject_code}'s"
        return found or f"the study has no measurement {upload.named_measurement}"
    if not upload.subject_code:
        return "it names no subject or measurement"
    if upload.step is None and not upload.time:
        return "it names no step or time"
    if not trail.study.subjects.filter(code=upload.subject_code).exists():
        alike = trail.study.subjects.filter(code__iexact=upload.subject_code).first()
        return f"no subject {upload.subject_code} is enrolled" + f"; there is {alike}, and case counts" * bool(alike)
    sessions = load_sessions(subject__study=trail.study, subject__code=upload.subject_code)
    named = [each for each in sessions if upload.session_label in ("", each.label)]
    if not (upload.time or upload.session_label) and (len(sessions) > 1 or trail.study.visit_days):
        return f"subject {upload.subject_code} has several visits, and it names no session or time"
    fitting = measurements_named(named, trail.study.protocol, step=upload.step, time=upload.time)
    if upload.step is not None and not any(one.step == upload.step for each in named for one in each.measurements):
        return f"no measurement of subject {upload.subject_code} has its step yet"
    if len(fitting) != 1:
        return (
            f"{'several measurements' if fitting else 'no measurement'} of subject "
            f"{upload.subject_code} fit its step and time"
        )
    if fitting[0].excluded_reason and not upload.time:
        return "that step's attempt is excluded, and without a time this could be its repeat"
    if not upload.time and any(came_too_early(each, fitting[0], upload.received_at) for each in named):
        return "it has no time, and came before the reference that its step follows"
    return measurements.get(pk=fitting[0].key)

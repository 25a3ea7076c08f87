"""The one measurement that an upload can mean, or the reason why that cannot be told without guessing."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from studies.loading import load_sessions
from studies.models import Measurement, Session, Study, Upload
from studies.models.session import IS_OPEN
from studies.validation.protocol.guide import Stop, entries_of, letter_of, next_turn
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.plans import Plan, name_key
from studies.validation.protocol.records import MeasurementRecord, Role, SessionRecord, split_by_test
from studies.validation.protocol.upload_matching import came_too_early, measurements_named

_FAST_CLOCK = timedelta(seconds=10)  # no new measurement is over so soon after the last was saved
_LONGEST_PAIR = timedelta(minutes=5)


def spells_label(text: str, label: str) -> bool:
    """As it is, or as the screens show it: `Day 7` and `Session 7` are session 7."""
    return name_key(text) in {name_key(each) for each in (label, f"day {label}", f"session {label}", f"visit {label}")}


def names_session(upload: Upload, label: str) -> bool:
    return not upload.session_label or spells_label(upload.session_label, label)


def names_test(upload: Upload, name: str, plan: Plan) -> bool:
    """By its name, its title or its kind."""
    if not upload.test_name:
        return True
    own, wanted = plan.find_test(name), plan.find_test(upload.test_name)
    return bool(own and wanted and (wanted.name == own.name or wanted.name == own.kind))


def find_measurement(study: Study, upload: Upload) -> Measurement | Session | str:
    """A session, for a reading of its 24-hour series."""
    measurements, code = Measurement.objects.filter(session__subject__study=study), upload.subject_code
    if upload.named_measurement:
        found = measurements.filter(pk=upload.named_measurement).first()
        if found and code not in ("", found.session.subject.code):
            return f"measurement {found.pk} is not subject {code}'s"
        return found or f"the study has no measurement {upload.named_measurement}"
    if not code:
        return "it names no subject or measurement"
    if upload.step is None and not upload.time:
        return "it names no step or time"
    if not study.subjects.filter(code=code).exists():
        alike = study.subjects.filter(code__iexact=code).first()
        return f"no subject {code} is enrolled" + (f"; there is {alike}, and case counts" if alike else "")
    if upload.test_name:
        if not (test := study.plan.find_test(upload.test_name)):
            return f"the study has no test {upload.test_name}"
        if test.kind is Kind.AWAKE_ASLEEP:
            return _series_of(study, upload)
    sessions = load_sessions(subject__study=study, subject__code=code)
    sittings = _sittings_for(study, upload, sessions)
    if isinstance(sittings, str):
        return sittings
    found_key = _fitting(study, upload, sittings, sessions)
    return found_key if isinstance(found_key, str) else measurements.get(pk=found_key)


def _series_of(study: Study, upload: Upload) -> Session | str:
    if not upload.time:
        return "a reading of a 24-hour test needs its time"
    sessions = Session.objects.filter(subject__study=study, subject__code=upload.subject_code)
    fitting = [
        each
        for each in sessions
        if each.day_test and names_session(upload, each.label) and names_test(upload, each.day_test.name, study.plan)
        if each.covers(upload.time)
    ]
    if len(fitting) != 1:
        return f"{'several' if fitting else 'none'} of subject {upload.subject_code}'s 24-hour tests fit its time"
    session = fitting[0]
    is_to_come = session.day_test in session.tests[(session.test_index or 0) + 1 :]
    if session.is_open and (
        is_to_come or next_turn(load_sessions(pk=session.pk)[0], session.script) is not Stop.COMPLETE
    ):
        return "a test is still running at the bedside"
    is_before = session.test == session.day_test and session.test_started_at and session.seated_at
    if is_before and session.test_started_at and upload.time < session.test_started_at:
        return "it was taken before the 24-hour test began"
    return session


def _sittings_for(study: Study, upload: Upload, sessions: list[SessionRecord]) -> list[SessionRecord] | str:
    """The tests, each as a part of its session, that the upload may belong to."""
    code = upload.subject_code
    exact = [each for each in sessions if each.label == upload.session_label]
    sittings = [
        (name, part)
        for session in exact or [each for each in sessions if names_session(upload, each.label)]
        for name, part in split_by_test(session).items()
        if names_test(upload, name, study.plan)
    ]
    running = Session.objects.filter(IS_OPEN, subject__study=study, subject__code=code).first()
    if upload.time:
        over = set(_tests_over_by(upload.time, sessions, running))
        return [_without_series(part) for name, part in sittings if (part.key, name) not in over]
    names_it = running and names_session(upload, running.label) and names_test(upload, running.test.name, study.plan)
    if running and running.planned_tests and names_it:
        if not (running.test_started_at and upload.received_at < running.test_started_at):
            return [part for name, part in sittings if (part.key, name) == (running.pk, running.test.name)]
        if not upload.test_name:
            return "it came before the running test, and names no test or time"
    if upload.test_name and len({(part.label, name) for name, part in sittings} | _planned_for(study, upload)) > 1:
        return f"several of subject {code}'s tests have that name, and it names no session or time that tells which"
    if not upload.test_name and any(name for name, _ in sittings):
        planned = study.plan.visit(sittings[0][1].label)
        is_the_only = len(sittings) == 1 and not (planned and len(planned.tests) > 1)
        if not (is_the_only and (upload.session_label or len(study.plan.visits) == 1)):
            return f"no test of subject {code} is running, and it names no test or time"
    elif not (upload.session_label or upload.test_name) and (len(sessions) > 1 or study.visit_days):
        return f"subject {code} has several visits, and it names no session or time"
    return [part for _, part in sittings]


def _planned_for(study: Study, upload: Upload) -> set[tuple[str, str]]:
    """Each visit and test that the upload's names fit. One that is not entered yet may be waiting on paper."""
    return {
        (visit.name, test.name)
        for visit in study.plan.visits
        for test in visit.tests
        if names_session(upload, visit.name) and names_test(upload, test.name, study.plan)
    }


def _tests_over_by(time: datetime, sessions: list[SessionRecord], running: Session | None) -> Iterator[tuple[int, str]]:
    """Those that the bedside had left for another, each as its session's key and its name."""
    for session in (each for each in sessions if each.seated_at):
        begun = [each.test for each in entries_of(session) if each.step is not None and each.time and each.time < time]
        if running and running.pk == session.key and running.test_started_at and running.test_started_at < time:
            begun.append(running.test.name)
        yield from ((session.key, name) for name in begun if name != begun[-1])


def _taken_with_a_reference(session: SessionRecord, time: datetime) -> Iterator[MeasurementRecord]:
    """On opposite arms the device measures while the observers listen, so before the reference is typed."""
    entries = [each for each in entries_of(session) if each.step is not None]
    for index, entry in enumerate(entries):
        if isinstance(entry, MeasurementRecord) and entry.time:
            has_own_reference = index and letter_of(entries[index - 1]) == "R"
            before = entries[: index - 1 if has_own_reference else index]
            ends = [each.time + _FAST_CLOCK for each in before[-1:] if each.time]
            if max([entry.time - _LONGEST_PAIR, *ends]) < time <= entry.time + _FAST_CLOCK:
                yield entry


def _without_series(sitting: SessionRecord) -> SessionRecord:
    """The monitor's rows are no place for a device's reading."""
    return replace(
        sitting, measurements=tuple(each for each in sitting.measurements if each.step is not None or not each.test)
    )


def _measurements_for(
    study: Study, upload: Upload, sittings: list[SessionRecord], sessions: list[SessionRecord]
) -> list[MeasurementRecord]:
    if not (upload.time and study.protocol.swaps_arms):
        return measurements_named(sittings, study.protocol, step=upload.step, time=upload.time)
    named = {one.key for each in sittings for one in each.measurements if upload.step in (None, one.step)}
    live = [one for each in sessions if each.seated_at for one in _taken_with_a_reference(each, upload.time)]
    others = [each for each in sittings if not each.seated_at]
    return [each for each in live if each.key in named] + measurements_named(
        others, study.protocol, step=upload.step, time=upload.time
    )


def _fitting(study: Study, upload: Upload, sittings: list[SessionRecord], sessions: list[SessionRecord]) -> int | str:
    code = upload.subject_code
    fitting = _measurements_for(study, upload, sittings, sessions)
    if upload.step is not None and not any(one.step == upload.step for each in sittings for one in each.measurements):
        return f"no measurement of subject {code} has its step yet"
    if len(fitting) != 1:
        return f"{'several measurements' if fitting else 'no measurement'} of subject {code} fit its step and time"
    found = fitting[0]
    if not upload.time:
        if found.excluded_reason:
            return "that step's attempt is excluded, and without a time this could be its repeat"
        if any(came_too_early(each, found, upload.received_at) for each in sittings):
            return "it has no time, and came before the reference that its step follows"
        if found.role is Role.CALIBRATION and not (upload.session_label or upload.test_name):
            is_over = Session.objects.filter(measurements=found.key).exclude(finished_at=None).exists()
            if is_over:
                return "only a finished calibration has its step, and it names no session or time"
    return found.key

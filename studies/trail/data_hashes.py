"""Hashes of a study's data. Runs and signatures store them, so what they are computed from must never change."""

import hashlib
import json
from bisect import insort
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from studies.models import RecordingSpan, Study
from studies.validation.protocol.participation import Status
from studies.validation.protocol.records import Pressure, SessionRecord, StudyRecord, SubjectRecord

_SESSIONS_AT_ONCE = 100
_FIRST_FACTS = (
    "code",
    "sex",
    "age",
    "height_cm",
    "weight_kg",
    "arm_cm",
    "cuff",
    "hypertension",
    "excluded_reason",
    "skin_tone",
)


def inputs_sha256(study: Study, record: StudyRecord) -> str:
    """Changes whenever anything that an estimator could have seen does."""
    return data_sha256(record, recordings_seen(study))


def recordings_seen(study: Study) -> dict[int, list[str]]:
    """By measurement, as they go into the inputs' hash."""
    spans: dict[int, list[str]] = defaultdict(list)
    fields = [f"recording__{name}" for name in ("sha256", "given_rate_hz", "given_signal", "given_kinds", "review")]
    fields += ["start_s", "end_s"]
    rows = RecordingSpan.objects.filter(recording__study=study).values_list("measurement", *fields)
    for key, *values in rows:
        insort(spans[key], repr(values))
    return spans


def data_sha256(record: StudyRecord, by_measurement: Mapping[int, object], known_record_sha256: str = "") -> str:
    """The study, with a value for each measurement. A caller who has the study's own hash saves most of the work."""
    values = [_flat(by_measurement.get(each.key)) for session in record.sessions for each in session.measurements]
    return hashlib.sha256(_json([known_record_sha256 or record_sha256(record), values])).hexdigest()


def record_sha256(record: StudyRecord) -> str:
    """Covers values only, not row numbers or keys, so the same study has the same hash anywhere."""
    protocol = record.protocol
    settings = (protocol.name, float(protocol.observer_tolerance_mmhg), record.population.name)
    subjects = [_subject(each) for each in record.subjects]
    digest = hashlib.sha256(_json([settings, sorted(cuff.name for cuff in record.cuffs), subjects, []])[:-2])
    # The text of one list of all sessions, made in pieces that stay in the processor's cache.
    for start in range(0, len(record.sessions), _SESSIONS_AT_ONCE):
        some = [*map(_session, record.sessions[start : start + _SESSIONS_AT_ONCE])]
        digest.update(b", " * bool(start) + _json(some)[1:-1])
    digest.update(b"]]")
    if kinds := {name: test.kind for name, test in record.plan.tests.items() if name != test.kind}:
        digest.update(_json(kinds))
    if left := _subjects_who_left(record):
        digest.update(_json(left))
    return digest.hexdigest()


def _subjects_who_left(record: StudyRecord) -> dict[str, list[object]]:
    """Of a subject's course, only what decides which readings are used. The count follows their time zone."""
    left = {
        each.code: each.participation
        for each in record.subjects
        if each.participation.outcome in (Status.WITHDRAWN, Status.FAILED_SCREENING)
    }
    withheld: Counter[str] = Counter()
    for session in (each for each in record.sessions if each.subject in left):
        times = [each.time for each in session.entries]
        withheld[session.subject] += sum(map(left[session.subject].withholds, set(times)))
    return {code: [str(each.withdrawn), each.data_withdrawn, withheld[code]] for code, each in left.items()}


def _subject(subject: SubjectRecord) -> list[object]:
    """Later fields count only where they are filled, so that old data keeps its hash."""
    values = [getattr(subject, name) for name in _FIRST_FACTS]
    return values if subject.pre_eclampsia is None else [*values, subject.pre_eclampsia]


def _tests(session: SessionRecord) -> list[object]:
    tests = [each.test for each in session.entries]
    arms = [each.arm for each in session.references]
    sleep = [[time.timestamp() for time in span] for span in session.sleep]
    return [tests, arms, sleep] if any(tests) or any(arms) or sleep else []


def _session(session: SessionRecord) -> tuple[object, ...]:
    return (
        session.subject,
        session.label,
        [
            (each.step, each.role, each.kind, each.excluded_reason, [*map(_flat, each.observers), _flat(each.value)])
            for each in session.references
        ],
        [
            (each.step, each.role, each.condition, each.excluded_reason, each.covariates)
            for each in session.measurements
        ],
        _times_s(session),
        *_tests(session),
    )


def _json(value: object) -> bytes:
    def fields(record: Any) -> list[object]:
        return [getattr(record, name) for name in record.__slots__]

    return json.dumps(value, default=fields, sort_keys=True, check_circular=False).encode()


def _times_s(session: SessionRecord) -> list[float]:
    """One for each position, as a table has one for each row."""
    times = {each.position: each.time for each in session.measurements}
    times |= {each.position: each.time or times.get(each.position) for each in session.references}
    return [time.timestamp() for _, time in sorted(times.items()) if time]


def _flat(value: object) -> object:
    if not isinstance(value, Pressure):
        return value
    return (value.sbp, value.dbp) if value.map is None else (value.sbp, value.dbp, value.map)

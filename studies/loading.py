"""Stored studies as plain records, in a number of queries that does not grow with the study."""

from collections import defaultdict
from collections.abc import Callable
from datetime import datetime
from functools import cache
from sys import intern
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from django.conf import settings
from django.db import connection
from django.db.models import Aggregate, QuerySet, TextField
from django.db.models.functions import Cast

from studies.models import (
    Estimate,
    FieldEntry,
    Measurement,
    Method,
    ObserverReading,
    RecordingSpan,
    Reference,
    Session,
    Study,
    Subject,
)
from studies.validation.protocol.records import (
    BY_POSITION,
    Arm,
    Carried,
    MeasurementRecord,
    NoEstimate,
    Outcome,
    Pressure,
    ReferenceKind,
    ReferenceRecord,
    Role,
    SessionRecord,
    StudyRecord,
    Window,
    sleep_from_json,
)
from studies.validation.protocol.trial import EntryRecord, FieldRecord, SiteRecord, TrialRecord
from studies.validation.protocol.visits import in_visit_order
from studies.validation.protocol.zones import on_the_clock_of

_Entry = TypeVar("_Entry", ReferenceRecord, MeasurementRecord)

# Far quicker than calling the enumerations, once for each row.
_KINDS = {"": None} | {each.value: each for each in ReferenceKind}
_ARMS = {"": None} | {each.value: each for each in Arm}
_ROLES = {each.value: each for each in Role}
# Django's own conversion of times would take a fifth of the loading.
_TIME_AS_TEXT = Cast("time", TextField())


class _JoinedByCommas(Aggregate):
    function = "GROUP_CONCAT"

    def as_postgresql(self, compiler: Any, connection: Any) -> Any:
        return self.as_sql(compiler, connection, template="STRING_AGG(%(expressions)s::text, ',')")


def load_study(study: Study) -> StudyRecord:
    sessions = load_sessions(subject__study=study)
    trial = load_trial(study)
    # Read last, so that every session read above has its subject, whatever was imported meanwhile.
    subjects = tuple(each.as_record() for each in study.subjects.select_related("cuff", "site").order_by("pk"))
    cuffs = tuple(each.as_record() for each in study.cuffs.order_by("name"))
    return StudyRecord(study.protocol, subjects, in_visit_order(sessions), study.population, cuffs, study.plan, trial)


def load_fields(study: Study) -> tuple[FieldRecord, ...]:
    return tuple(each.as_record() for each in study.own_fields.all())


def load_trial(study: Study) -> TrialRecord:
    rows = FieldEntry.objects.filter(subject__study=study).order_by("pk")
    columns = ("subject__code", "session__label", "test", "log", "values", "excluded_reason")
    entries = tuple(EntryRecord(code, label or "", *rest) for code, label, *rest in rows.values_list(*columns))
    sites = tuple(SiteRecord(each.name, each.time_zone) for each in study.sites.all())
    return TrialRecord(load_fields(study), entries, study.identity, study.sphygmomanometer_months, sites)


def load_subject(subject: Subject) -> StudyRecord:
    """The study as if it had this subject alone."""
    study, sessions = subject.study, in_visit_order(load_sessions(subject=subject))
    return StudyRecord(study.protocol, (subject.as_record(),), sessions, study.population, plan=study.plan)


def load_session(session: Session) -> SessionRecord:
    return load_sessions(pk=session.pk)[0]


def load_sessions(**lookup: Any) -> list[SessionRecord]:
    """Readings' times are on the clock of their subject's site."""

    def through(path: str) -> dict[str, Any]:
        return {f"{path}__{name}": value for name, value in lookup.items()}

    sessions = list(
        Session.objects.filter(**lookup)
        .order_by("subject", "pk")
        .values_list(
            "pk",
            "subject__code",
            "label",
            "seated_at",
            "sleep",
            "subject__site__time_zone",
            "subject__study__time_zone",
        )
    )
    zones = {key: of_site or of_study for key, *_, of_site, of_study in sessions}

    entry = ("session", "pk", "position", "step", "role", _TIME_AS_TEXT, "source_row", "excluded_reason", "test")
    # Before their observers' readings, so that one saved meanwhile never seems to have none.
    stored = list(
        Reference.objects.filter(**through("session")).values_list(
            *entry, "kind", "missing_reason", "sbp", "dbp", "map", "arm"
        )
    )
    observers: dict[int, tuple[Pressure, ...]] = defaultdict(tuple)
    readings = ObserverReading.objects.filter(**through("reference__session")).order_by("seat")
    pressure = cache(Pressure)  # readings are whole numbers, so most have been met before
    for reference_id, sbp, dbp in readings.values_list("reference", "sbp", "dbp"):
        observers[reference_id] += (pressure(sbp, dbp),)

    references: dict[int, list[ReferenceRecord]] = defaultdict(list)
    read_time = _time_reader()
    for session_id, key, position, step, role, time, row, excluded, test, kind, missing, sbp, dbp, mean, arm in stored:
        both, value = observers.get(key, ()), None if sbp is None else pressure(sbp, dbp, mean)
        references[session_id].append(
            ReferenceRecord(
                position,
                step,
                both,
                value,
                missing,
                _KINDS[kind],
                _ROLES[role],
                read_time(time, zones.get(session_id)),
                row,
                excluded,
                key,
                test,
                _ARMS[arm],
            )
        )

    measurements: dict[int, list[MeasurementRecord]] = defaultdict(list)
    rows = Measurement.objects.filter(**through("session"))
    none: dict[str, float] = {}
    covariates = dict(rows.exclude(covariates={}).values_list("pk", "covariates"))  # most rows have none to decode
    for session_id, key, position, step, role, time, row, excluded, test, condition in rows.values_list(
        *entry, "condition"
    ):
        measurements[session_id].append(
            MeasurementRecord(
                key,
                position,
                step,
                _ROLES[role],
                intern(condition),
                read_time(time, zones.get(session_id)),
                row,
                excluded,
                covariates.get(key, none),
                test,
            )
        )

    return [
        SessionRecord(
            key,
            subject,
            label,
            _in_order(references[key]),
            _in_order(measurements[key]),
            seated_at,
            sleep_from_json(sleep),
        )
        for key, subject, label, seated_at, sleep, *_ in sessions
    ]


def _in_order(entries: list[_Entry]) -> tuple[_Entry, ...]:
    """Quicker than the database's sort of all rows."""
    return tuple(sorted(entries, key=BY_POSITION))


def _time_reader() -> Callable[[str | None, str | None], datetime | None]:
    offset = "+00:00" if connection.vendor == "sqlite" else ""  # PostgreSQL's text has its own
    default = settings.TIME_ZONE

    @cache
    def read(text: str | None, zone: str | None) -> datetime | None:
        if not text:
            return None
        time, zone = datetime.fromisoformat(text + offset), zone or default
        return time if zone == "UTC" else on_the_clock_of(ZoneInfo(zone), time)

    return read


def load_device_readings(study: Study, **lookup: Any) -> dict[int, Outcome]:
    method = study.methods.filter(kind=Method.Kind.DEVICE).first()
    return load_outcomes(method, **lookup) if method else {}


def load_outcomes(method: Method, **lookup: Any) -> dict[int, Outcome]:
    rows = method.estimates.filter(**lookup)
    if method.kind == Method.Kind.BASELINE:
        return _load_repeated(rows)
    given = rows.values_list("measurement", "sbp", "dbp", "map")
    missing = rows.filter(sbp=None).values_list("measurement", "missing_reason", "held_back")
    outcomes: dict[int, Outcome] = {key: Pressure(sbp, dbp, mean) for key, sbp, dbp, mean in given if sbp is not None}
    outcomes.update((key, NoEstimate(reason, held_back)) for key, reason, held_back in missing)
    return outcomes


def _load_repeated(rows: QuerySet[Estimate]) -> dict[int, Outcome]:
    """A baseline gives a subject's measurements the same pressure, so each is read once."""
    distinct = rows.values_list("sbp", "dbp", "source", "missing_reason", "held_back")
    outcomes: dict[int, Outcome] = {}
    joined = _JoinedByCommas("measurement", output_field=TextField())
    for sbp, dbp, source, reason, held_back, keys in distinct.annotate(keys=joined):
        outcome: Outcome
        if sbp is None:
            outcome = NoEstimate(reason, held_back)
        else:
            outcome = Pressure(sbp, dbp) if source is None else Carried(sbp, dbp, source=source)
        for key in keys.split(","):
            outcomes[int(key)] = outcome
    return outcomes


def load_windows(study: Study) -> dict[int, Window]:
    """By measurement, for those that are a part of a longer recording."""
    spans = RecordingSpan.objects.filter(recording__study=study, start_s__isnull=False).order_by("pk")
    rows = spans.values_list("measurement", "recording", "start_s")
    return {key: Window(recording, start_s or 0.0) for key, recording, start_s in rows}

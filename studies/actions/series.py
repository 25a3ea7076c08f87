"""A 24-hour test: the ambulatory monitor's series and the sleep diary. The device's own arrives as uploads."""

from collections.abc import Sequence
from datetime import UTC, datetime

from django.db.models import QuerySet

from studies import files
from studies.actions.audit import Actor, changing, required_reason
from studies.actions.imports import keep_source_file
from studies.actions.matching import match_waiting
from studies.errors import InputError
from studies.formats.tables.series import Series
from studies.models import Reference, Session
from studies.validation.protocol.plausibility import check_sleep
from studies.validation.protocol.records import ReferenceKind


def import_monitor_series(session: Session, series: Series, *, by: Actor) -> int:
    """How many readings were new. The same file twice adds nothing."""
    sha256 = files.store(series.content)
    with changing(session.subject.study, by) as trail:
        session.refresh_from_db()
        test = session.day_test
        if test is None:
            raise InputError("This session has no awake/asleep test.")
        if session.is_open and session.test != test:
            raise InputError("Go on to the awake/asleep test, or finish the session, first.")
        # A reading that was excluded stays so, unless the whole series was. Of two at one time, the later holds.
        known = session.references.filter(test=test.name) if monitor_readings(session) else session.references.none()
        stored = {time: (sbp, dbp) for time, sbp, dbp in known.order_by("position").values_list("time", "sbp", "dbp")}
        position, references, measurements = session.last_position, [], []
        for each in series.readings:
            time = each.time.replace(tzinfo=each.time.tzinfo or session.subject.zone).astimezone(UTC)
            values = (each.pressure.sbp, each.pressure.dbp)
            if not session.covers(time):
                cause = f"{each.time:%Y-%m-%d %H:%M} is not within the two days after this visit"
                raise InputError(f"{series.name}, row {each.row}: {cause}. Is it another subject's file?")
            if time in stored:
                if stored[time] != values:
                    raise InputError(f"{series.name}, row {each.row}: other values are stored for this time.")
                continue
            stored[time], position = values, position + 1
            place = {"position": position, "test": test.name, "time": time, "source_row": each.row}
            kind = ReferenceKind.ARM_CUFF.value
            references.append(session.references.create(sbp=values[0], dbp=values[1], kind=kind, **place))
            measurements.append(session.measurements.create(condition=each.condition, **place))
        if references:
            keep_source_file(trail, series.name, sha256, list(series.warnings))
            trail.created("import reading", references, f"imported from {series.name}")
            trail.created("import reading", measurements, f"imported from {series.name}")
            match_waiting(trail, subject_code=session.subject.code)
    return len(references)


def monitor_readings(session: Session) -> QuerySet[Reference]:
    """Those that stand."""
    if session.day_test is None:
        return session.references.none()
    return session.references.filter(test=session.day_test.name, excluded_reason="")


def exclude_monitor_series(session: Session, *, reason: str, by: Actor) -> int:
    """For a file that was another subject's. Each reading stays on record, and the right file can be imported."""
    reason = required_reason(reason)
    with changing(session.subject.study, by) as trail:
        readings = list(monitor_readings(session).order_by("position"))
        for each in readings:
            trail.update("exclude reading", each, reason, excluded_reason=reason)
    return len(readings)


def enter_diary(session: Session, sleep: Sequence[tuple[datetime, datetime]], *, reason: str = "", by: Actor) -> None:
    """Changing a diary moves readings between awake and asleep, so it takes a reason."""
    spans = sorted(sleep)
    check_sleep(spans)
    for asleep, _ in spans:
        if not session.covers(asleep):
            raise InputError(f"{asleep:%Y-%m-%d %H:%M} is not within the two days after this visit.")
    with changing(session.subject.study, by) as trail:
        session.refresh_from_db()
        values = [[asleep.isoformat(), awake.isoformat()] for asleep, awake in spans]
        trail.update("enter diary", session, required_reason(reason) if session.sleep else reason, sleep=values)

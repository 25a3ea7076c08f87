"""The recruitment board: open quotas, due visits and the observers' quality."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date, timedelta

from django.db.models import Count, Min
from django.utils import timezone

from studies.loading import load_device_readings, load_study
from studies.models import ObserverReading, Session, Study, Subject
from studies.reports.collector import collector_paused
from studies.reports.content.phrases import counted
from studies.validation.ledger.pairing import pair_study
from studies.validation.ledger.scoring import score
from studies.validation.protocol.records import Pressure, StudyRecord
from studies.validation.standards.iso_81060_2.cohort import cohort_of, quotas_of
from studies.validation.standards.iso_81060_2.recruitment import Need, need_of
from studies.validation.statistics.observers import ObserverQuality, observer_quality


@dataclass(frozen=True, slots=True)
class VisitCell:
    words: str
    session: Session | None = None
    is_due: bool = False


@dataclass(frozen=True, slots=True)
class VisitRow:
    subject: Subject
    cells: list[VisitCell]
    unplanned: list[Session]

    @property
    def needs_attention(self) -> bool:
        return any(cell.is_due for cell in self.cells)


@dataclass(frozen=True, slots=True)
class Board:
    record: StudyRecord  # without its sessions
    needs: list[Need]
    visits: list[VisitRow]
    observers: dict[str, ObserverQuality]


@collector_paused()
def board_of(study: Study) -> Board:
    record = load_study(study)
    return Board(replace(record, sessions=()), needs_of(study, record), visit_rows(study), observer_qualities(study))


def needs_of(study: Study, record: StudyRecord) -> list[Need]:
    """Where the device gives readings, a pair counts once it has one; else once it has its references."""
    slots = pair_study(record)
    outcomes = load_device_readings(study) or {slot.key: slot.reference for slot in slots if slot.references}
    cohort = cohort_of(record, score(slots, outcomes))
    return [need_of(quota, cohort) for quota in quotas_of(record)]


def visit_rows(study: Study) -> list[VisitRow]:
    """Those with a visit due or in progress come first."""
    sessions_of: dict[int, dict[str, Session]] = defaultdict(dict)
    days: dict[int, date] = {}
    stored = Session.objects.filter(subject__study=study).order_by("pk")
    for session in stored.annotate(first_time=Min("references__time"), reference_count=Count("references")):
        if not session.reference_count and session.was_abandoned:
            continue
        sessions_of[session.subject_id][session.label] = session
        if time := session.first_time or session.started_at:
            days[session.pk] = timezone.localdate(time)

    visits, today, rows = study.visits, timezone.localdate(), []
    for subject in study.subjects.order_by("pk"):
        sessions = sessions_of[subject.pk]
        first = sessions.get(next(iter(visits)))
        first_day = days.get(first.pk) if first else None
        cells = [
            _done(subject, sessions[label], days)
            if label in sessions
            else _planned(subject, day, first_day, today, bool(sessions))
            for label, day in visits.items()
        ]
        rows.append(VisitRow(subject, cells, [each for label, each in sessions.items() if label not in visits]))
    return sorted(rows, key=lambda row: not row.needs_attention)


def _done(subject: Subject, session: Session, days: dict[int, date]) -> VisitCell:
    if session.is_open:
        return VisitCell("In progress", session, is_due=True)
    return VisitCell(f"{'Ended' if subject.excluded_reason else 'Done'} {days.get(session.pk, '')}".strip(), session)


def _planned(subject: Subject, day: int, first_day: date | None, today: date, has_sessions: bool) -> VisitCell:
    if subject.excluded_reason:
        return VisitCell("Excluded")
    if first_day is None:
        return VisitCell("To start", is_due=True) if day == 0 and not has_sessions else VisitCell("–")
    late_days = (today - (due := first_day + timedelta(days=day))).days
    if late_days < 0:
        return VisitCell(f"Due {due}")
    return VisitCell(f"{counted(late_days, 'day')} overdue" if late_days else "Due today", is_due=True)


def observer_qualities(study: Study) -> dict[str, ObserverQuality]:
    readings = ObserverReading.objects.filter(reference__session__subject__study=study).order_by("reference", "seat")
    by_reference: dict[int, list[tuple[str, Pressure]]] = defaultdict(list)
    for reference, seat, name, sbp, dbp in readings.values_list(
        "reference", "seat", "observer__username", "sbp", "dbp"
    ):
        by_reference[reference].append((name or f"Observer {seat}, not named", Pressure(sbp, dbp)))
    by_observer: dict[str, list[tuple[Pressure, Pressure]]] = defaultdict(list)
    for both in (each for each in by_reference.values() if len(each) == 2):
        for (name, own), (_, other) in (both, both[::-1]):
            by_observer[name].append((own, other))
    return {name: observer_quality(each, study.observer_tolerance_mmhg) for name, each in sorted(by_observer.items())}

"""Which of a subject's visits are done, due or overdue."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Count, Min
from django.utils import timezone

from studies.models import Session, Study, Subject
from studies.reports.content.phrases import counted
from studies.validation.protocol.participation import Status
from studies.validation.protocol.plans import Visit


@dataclass(frozen=True, slots=True)
class VisitCell:
    visit: Visit
    words: str
    session: Session | None = None
    is_due: bool = False
    window: tuple[date, date] | None = None  # of one that is still to be made
    missed_reason: str = ""


@dataclass(frozen=True, slots=True)
class VisitRow:
    subject: Subject
    cells: list[VisitCell]
    unplanned: list[Session]

    @property
    def needs_attention(self) -> bool:
        return any(cell.is_due for cell in self.cells)

    @property
    def to_come(self) -> list[VisitCell]:
        return [cell for cell in self.cells if cell.session is None]


def visit_rows(study: Study, only: Subject | None = None) -> list[VisitRow]:
    """Those with a visit due or in progress come first."""
    sessions_of: dict[int, dict[str, Session]] = defaultdict(dict)
    days: dict[int, date] = {}
    subjects = [only] if only else list(study.subjects.select_related("site").order_by("pk"))
    zones = {each.pk: each.zone for each in subjects}
    stored = only.sessions.all() if only else Session.objects.filter(subject__study=study)
    counted_sessions = stored.annotate(first_time=Min("references__time"), reference_count=Count("references"))
    for session in counted_sessions.order_by("pk"):
        if not session.reference_count and session.was_abandoned:
            continue
        sessions_of[session.subject_id][session.label] = session
        if time := session.first_time or session.started_at:
            days[session.pk] = timezone.localdate(time, zones.get(session.subject_id))

    visits, rows = study.plan.visits, []
    names = {visit.name for visit in visits}
    for subject in subjects:
        sessions, today = sessions_of[subject.pk], timezone.localdate(timezone=subject.zone)
        first = sessions.get(visits[0].name)
        first_day = days.get(first.pk) if first else None
        cells = [
            _done(visit, subject, sessions[visit.name], days)
            if visit.name in sessions
            else _planned(visit, subject, first_day, today, is_to_start=visit is visits[0] and not sessions)
            for visit in visits
        ]
        rows.append(VisitRow(subject, cells, [each for label, each in sessions.items() if label not in names]))
    return sorted(rows, key=lambda row: not row.needs_attention)


def _done(visit: Visit, subject: Subject, session: Session, days: dict[int, date]) -> VisitCell:
    if session.is_open:
        return VisitCell(visit, "In progress", session, is_due=True)
    words = f"{'Ended' if subject.excluded_reason else 'Done'} {days.get(session.pk, '')}"
    return VisitCell(visit, words.strip(), session)


def _planned(visit: Visit, subject: Subject, first_day: date | None, today: date, *, is_to_start: bool) -> VisitCell:
    if subject.excluded_reason:
        return VisitCell(visit, "Excluded")
    if reason := (subject.missed_visits or {}).get(visit.name):
        return VisitCell(visit, "Missed", missed_reason=reason)
    if subject.outcome or (is_to_start and subject.status is Status.SCREENED):
        return VisitCell(visit, subject.status.words.capitalize())
    if first_day is None:
        return VisitCell(visit, "To start", is_due=True) if is_to_start else VisitCell(visit, "–")
    due, margin = first_day + timedelta(days=visit.day), timedelta(days=visit.window_days or 0)
    opens, closes = due - margin, due + margin
    window = None if visit.window_days is None else (opens, closes)
    if today < opens:
        return VisitCell(visit, f"Due {due}", window=window)
    if today > closes:
        words = f"{counted((today - due).days, 'day')} overdue"
    else:
        words = "Due today" if today in (due, closes) else f"Due by {closes}"
    return VisitCell(visit, words, is_due=True, window=window)


def why_outside_window(subject: Subject, label: str) -> str:
    """Empty if the visit may be made today."""
    row = visit_rows(subject.study, subject)[0]
    cell = next((each for each in row.to_come if each.visit.name == label), None)
    if cell and cell.missed_reason:
        return "This visit is marked as missed."
    if cell and cell is not row.cells[0] and row.cells[0].session is None and not row.unplanned:
        return f"Subject {subject} has not had the first visit."
    if cell and cell.window and not cell.window[0] <= timezone.localdate(timezone=subject.zone) <= cell.window[1]:
        opens, closes = cell.window
        return f"This visit is due {f'on {opens}' if opens == closes else f'from {opens} to {closes}'}."
    return ""

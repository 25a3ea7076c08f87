"""All that is on record about one subject. It holds what was entered, and no error or verdict."""

import json
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from itertools import groupby

from django.utils import timezone

from studies.actions.audit import holding
from studies.boards.entries import sheets_of_session, sheets_of_subject
from studies.boards.session_sheet import Line, session_lines
from studies.models import AuditEvent, Method, Query, QueryMessage, Session, Subject
from studies.paper.printing import Document, Section, Table
from studies.reports.content.phrases import capitalised
from studies.templatetags.formatting import named_values
from studies.templatetags.monitoring import value_title
from studies.trail.histories import events_on, targets_under
from studies.trail.snapshots import snapshot
from studies.trail.source_checks import latest_checks
from studies.validation.protocol.plans import tests_from_json
from studies.version import __version__

_READING_COLUMNS = {
    **{"Step": 0.9, "Time": 2.7, "Observer 1": 1.3, "Observer 2": 1.3},
    **{"Reference": 1.3, "Device": 1.3, "Remarks": 4.2},
}


def casebook_of(subject: Subject, made_by: str) -> Document:
    with holding(subject.study) as study:  # so that the sections agree with each other, and with the hash
        subject = study.subjects.get(pk=subject.pk)
        sections = [section for make in SECTIONS for section in make(subject)]
    return Document(
        title=f"Casebook of subject {subject}",
        header=f"{study.slug} · Subject {subject} · Made by {made_by}, {_when(timezone.now())}",
        footer=f"bpvalidate {__version__} · Audit event {study.audit_count}, SHA-256 {study.audit_sha256}",
        sections=sections,
    )


def _when(time: datetime | None) -> str:
    return f"{timezone.localtime(time):%Y-%m-%d %H:%M:%S %Z}" if time else ""


def _facts(subject: Subject) -> Iterator[Section]:
    values = {
        name: {True: "yes", False: "no"}[value] if isinstance(value, bool) else value
        for name, value in snapshot(subject).items()
    }
    yield Section("Subject", facts=[(capitalised(name), str(value)) for name, value in named_values(values)])


def _own_fields(subject: Subject) -> Iterator[Section]:
    sheets = [("", each) for each in sheets_of_subject(subject)]
    for session in subject.sessions.order_by("pk"):
        sheets += [(f"Session {session.label}: ", each) for each in sheets_of_session(session)]
    for place, sheet in sheets:
        for entry, texts in sheet.rows:
            notes = [f"Excluded: {entry.excluded_reason}"] if entry.excluded_reason else []
            facts = [(field.label, text or "–") for field, text in zip(sheet.fields, texts, strict=True)]
            yield Section(place + sheet.title, notes, facts=facts)


def _sessions(subject: Subject) -> Iterator[Section]:
    device = subject.study.methods.filter(kind=Method.Kind.DEVICE).first()
    checks = latest_checks(subject.study, session__subject=subject)
    for session in subject.sessions.order_by("pk"):
        check = checks.get(session.pk)
        notes = [_how_entered(session), check.words if check else "Not verified against its source."]
        yield Section(f"Session {session.label}", notes)
        for test, lines in groupby(session_lines(session, device), lambda line: line.test):
            table = Table(_READING_COLUMNS, [_reading_row(line) for line in lines])
            yield Section("", [f"{test or 'Readings'}, mmHg"], table=table)


def _how_entered(session: Session) -> str:
    if not session.started_at:
        return "Imported."
    how = "Run at the bedside" if session.seated_at else "Transcribed from paper"
    observers = [f"Observer {seat}: {observer}." for seat, observer in session.observers.items()]
    state = ["Still in progress."] if session.is_open else []
    return " ".join([f"{how}, {_when(session.started_at)}.", *observers, *state])


def _reading_row(line: Line) -> list[str]:
    first, second = line.observers or (None, None)
    queries = [f"query {each.pk} is {each.state}" for own in line.queries.values() for each in own]
    pressures = [str(each or "") for each in (first, second, line.reference, line.estimate)]
    recording = ["has a recording"] if line.has_recording else []
    return [line.label, _when(line.time), *pressures, capitalised("; ".join([*line.remarks, *recording, *queries]))]


def _queries(subject: Subject) -> Iterator[Section]:
    messages = QueryMessage.objects.filter(query__subject=subject).select_related("query", "author")
    rows = [
        [_about(each.query), _when(each.at), str(each.author), each.state, each.text]
        for each in messages.order_by("query", "pk")
    ]
    if rows:
        yield Section("Queries", table=Table({"Query": 3, "When": 2.7, "Who": 1.6, "State": 1.1, "Message": 4.8}, rows))
    else:
        yield Section("Queries", ["There are none."])


def _about(query: Query) -> str:
    return capitalised(f"{query}: {value_title(query.value_name)}" if query.value_name else str(query))


def _history(subject: Subject) -> Iterator[Section]:
    sessions = list(subject.sessions.values_list("pk", flat=True))
    targets = targets_under(Subject, [subject.pk]) | targets_under(Session, sessions)
    rows = [
        [str(each.number), _when(each.at), each.actor, f"{capitalised(each.action)}: {each.description}", _change(each)]
        for each in events_on(subject.study, targets)
    ]
    yield Section("Audit trail", table=Table({"No.": 0.7, "When": 1.5, "Who": 1.4, "What": 3, "Values": 6.4}, rows))


def _change(event: AuditEvent) -> str:
    parts = {"Old": _values(event.old), "New": _values(event.new), "Reason": event.reason}
    return "\n".join(f"{title}: {text}" for title, text in parts.items() if text)


def _values(recorded: str) -> str:
    values = json.loads(recorded or "{}")
    if values.get("planned_tests"):
        values["planned_tests"] = [each.title for each in tests_from_json(values["planned_tests"])]
    return "; ".join(f"{name} {value}" for name, value in named_values(values))


# In the order of the book. Each gives any number of sections.
SECTIONS: list[Callable[[Subject], Iterable[Section]]] = [_facts, _sessions, _own_fields, _queries, _history]

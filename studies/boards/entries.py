"""A study's own fields with their values, as the pages lay them out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from urllib.parse import urlencode

from django.urls import reverse
from django.utils import timezone

from studies.loading import load_fields
from studies.models import FieldEntry, Query, Session, Study, Subject
from studies.validation.protocol.equipment import overdue_since
from studies.validation.protocol.trial import FIELD, FieldRecord, Level, Value, value_text


@dataclass(frozen=True, slots=True)
class Sheet:
    """The fields of one place, with its entries."""

    title: str
    fields: Sequence[FieldRecord]
    entries: Sequence[FieldEntry]
    new_url: str = ""
    is_log: bool = False

    @property
    def rows(self) -> list[tuple[FieldEntry, list[str]]]:
        return [(entry, [value_text(entry.values.get(each.name)) for each in self.fields]) for entry in self.entries]

    @property
    def facts(self) -> list[tuple[str, str, list[Query]]]:
        """Each field's label, its value, and the queries on it that are not closed."""
        values = self.entries[0].values if self.entries else {}
        pending = list(self.entries[0].queries.exclude(state=Query.State.CLOSED)) if self.entries else []
        return [
            (
                each.label,
                value_text(values.get(each.name)),
                [query for query in pending if query.value_name in ("", FIELD + each.name)],
            )
            for each in self.fields
        ]


def tests_of(session: Session) -> list[str]:
    """The names of those that were planned or taken."""
    sides = (session.references, session.measurements)
    taken = sorted({name for side in sides for name in side.values_list("test", flat=True).distinct()})
    return [name for name in dict.fromkeys([*(each.name for each in session.tests), *taken]) if name]


def fields_at(
    fields: Sequence[FieldRecord], session: Session | None, test: str, log: str, entries: Iterable[FieldEntry] = ()
) -> list[FieldRecord]:
    """A session that names no test is one test. A retired field shows only where it has a value."""
    if log or not session:
        levels = {Level.LOG if log else Level.SUBJECT}
    elif test:
        levels = {Level.TEST}
    else:
        levels = {Level.VISIT} if tests_of(session) else {Level.VISIT, Level.TEST}
    filled = {name for entry in entries for name in entry.values}
    return [
        each
        for each in fields
        if each.name in filled or (each.level in levels and each.log == log and not each.is_retired)
    ]


def logs_among(fields: Iterable[FieldRecord]) -> list[str]:
    return list(dict.fromkeys(each.log for each in fields if each.log))


def sheets_of_subject(subject: Subject) -> list[Sheet]:
    fields = load_fields(subject.study)
    sheets = [
        _sheet("Own fields", fields, subject),
        *(_sheet(log, fields, subject, log=log) for log in logs_among(fields)),
    ]
    return [each for each in sheets if each.fields]


def sheets_of_session(session: Session) -> list[Sheet]:
    study = session.subject.study
    if not (fields := load_fields(study)):
        return []
    sheets = [_sheet("This visit", fields, session.subject, session)]
    for name in tests_of(session):
        test = study.plan.find_test(name)
        sheets.append(_sheet(test.title if test else name, fields, session.subject, session, name))
    return [each for each in sheets if each.fields]


def _sheet(
    title: str,
    fields: Sequence[FieldRecord],
    subject: Subject,
    session: Session | None = None,
    test: str = "",
    log: str = "",
) -> Sheet:
    found = subject.entries.filter(log=log) if log else subject.entries.filter(log="", session=session, test=test)
    entries = list(found.select_related("session").order_by("pk"))
    place = {"session": session.pk if session else "", "test": test, "log": log}
    query = urlencode({name: value for name, value in place.items() if value})
    url = f"{reverse('subject-entry', args=[subject.study.slug, subject.pk])}?{query}"
    return Sheet(title, fields_at(fields, session, test, log, entries), entries, url, bool(log))


def last_equipment(subject: Subject) -> dict[str, Value]:
    """As at the subject's last session, or else at the last one of their site."""
    entries = FieldEntry.objects.filter(log="", test="", excluded_reason="").exclude(session=None).order_by("session")
    at_the_site = entries.filter(subject__study=subject.study, subject__site=subject.site)
    last = entries.filter(subject=subject).last() or at_the_site.last()
    return last.values if last else {}


def overdue_warning(study: Study, values: dict[str, Value], day: date | None = None) -> str:
    due = overdue_since(values, day or timezone.localdate(), study.sphygmomanometer_months)
    return f"The sphygmomanometer is overdue: its calibration was due on {due}." if due else ""


def overdue_in(session: Session) -> str:
    entry = session.entries.filter(log="", test="", excluded_reason="").first()
    times = session.references.exclude(time=None).order_by("time").values_list("time", flat=True)
    if not (entry and (time := times.first() or session.seated_at)):
        return ""
    return overdue_warning(session.subject.study, entry.values, timezone.localdate(time))

"""The values that a query can be about, what they were when it was asked, and where open ones are marked."""

import json
from collections import defaultdict
from dataclasses import dataclass

from django.db.models import Q

from studies.boards.entries import fields_at
from studies.loading import load_fields
from studies.models import AuditEvent, FieldEntry, Measurement, Query, Reference, Session, Subject
from studies.trail.snapshots import AUDITED, Values, snapshot, target_of
from studies.validation.protocol.trial import FIELD

_NOT_VALUES = {"session", "position", "step", "test", "recordings", "excluded_reason", "observer_1", "observer_2"}


@dataclass(frozen=True, slots=True)
class QueriedValues:
    asked: Values
    now: Values
    history: list[AuditEvent]  # newest first


def value_names(row: Subject | Reference | Measurement | FieldEntry) -> list[str]:
    """As the audit trail names them. A subject's facts and a reading's time can be queried for being empty."""
    if isinstance(row, FieldEntry):
        return [FIELD + each.name for each in fields_at(load_fields(row.study), row.session, row.test, row.log, [row])]
    if isinstance(row, Subject):
        names = [field.partition("__")[0] for field in AUDITED[Subject][1]]
    else:
        names = ["time", *snapshot(row)]
    return [name for name in dict.fromkeys(names) if name not in _NOT_VALUES and not name.endswith("_transcribed_by")]


def queried_values(query: Query) -> QueriedValues:
    row, events = query.about, query.subject.study.audit_events.order_by("number")
    opening = events.filter(target=target_of(Query, query.pk)).first()
    history = list(events.filter(target=target_of(type(row), row.pk)))
    asked: Values = {}
    for event in (each for each in history if opening is None or each.number < opening.number):
        asked |= json.loads(event.new or "{}")
    now = snapshot(row)
    names = [query.value_name] if query.value_name else [name for name in value_names(row) if name in asked | now]
    if asked.get("excluded_reason") or now.get("excluded_reason"):
        names.append("excluded_reason")
    return QueriedValues(
        asked={name: asked.get(name) for name in names},
        now={name: now.get(name) for name in names},
        history=history[::-1],
    )


def pending_on_values(row: Subject | Reference | Measurement | FieldEntry) -> dict[str, list[Query]]:
    """Those that are not closed, by the name of their value."""
    found = row.queries.exclude(state=Query.State.CLOSED).order_by("pk")
    marks = defaultdict(list)
    for query in found.filter(reference=None, measurement=None, entry=None) if isinstance(row, Subject) else found:
        marks[query.value_name].append(query)
    return dict(marks)


def pending_in_session(session: Session) -> list[Query]:
    in_session = Q(reference__session=session) | Q(measurement__session=session)
    found = Query.objects.filter(in_session, subject=session.subject_id).exclude(state=Query.State.CLOSED)
    return list(found.select_related("reference", "measurement").order_by("pk"))

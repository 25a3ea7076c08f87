"""Defining a study's own fields, and entering their values."""

from collections.abc import Iterable, Mapping

from studies.actions.audit import Actor, Trail, changing, required_reason
from studies.actions.corrections import refuse_if_changed
from studies.errors import ChangedError, InputError
from studies.formats.field_values import fits, problems_of_field
from studies.models import FieldEntry, Session, Study, StudyField, Subject
from studies.models.field import field_values
from studies.validation.protocol.ready_forms import EQUIPMENT, READY_FORMS
from studies.validation.protocol.trial import FieldRecord, Value, value_text

ADD_ENTRY = "add entry"


def define_field(study: Study, field: FieldRecord, *, by: Actor) -> None:
    _check(field)
    with changing(study, by) as trail:
        if study.own_fields.filter(name=field.name).exists():
            raise InputError(f"The study has a field named {field.name} already.")
        add_fields(trail, [field])


def add_ready_form(study: Study, title: str, *, by: Actor) -> None:
    if title not in READY_FORMS:
        raise InputError(f"There is no ready form {title!r}.")
    with changing(study, by) as trail:
        add_fields(trail, READY_FORMS[title])


def add_fields(trail: Trail, fields: Iterable[FieldRecord], reason: str = "") -> None:
    """Those that the study lacks."""
    known = set(trail.study.own_fields.values_list("name", flat=True))
    new = [trail.study.own_fields.create(**field_values(each)) for each in fields if each.name not in known]
    trail.created("define field", new, reason)


def change_field(row: StudyField, field: FieldRecord, *, seen: str, reason: str, by: Actor) -> None:
    """No change may give a stored value another meaning."""
    _check(field)
    with changing(row.study, by) as trail:
        refuse_if_changed(row, seen)
        for entry in FieldEntry.objects.filter(subject__study=row.study):
            if (value := entry.values.get(row.name)) is None:
                continue
            if (field.level, field.log) != (row.level, row.log) or row.unit not in ("", field.unit):
                raise InputError("This field has values, so it keeps its unit and what it is asked for.")
            if not fits(field, value):
                raise InputError(f"The {entry} holds {value_text(value)!r}, which this would not allow.")
        trail.update("change field", row, required_reason(reason), **field_values(field))


def add_entry(
    subject: Subject,
    values: Mapping[str, Value | None],
    *,
    session: Session | None = None,
    test: str = "",
    log: str = "",
    by: Actor,
) -> FieldEntry:
    with changing(subject.study, by) as trail:
        if not (filled := _filled(trail, values)):
            raise InputError("Enter at least one value.")
        if session and not subject.sessions.filter(pk=session.pk).exists():
            raise InputError(f"Session {session.label} is no longer subject {subject}'s.")
        others = subject.entries.filter(session=session, test=test, log=log)
        if twin := next((each for each in others if each.values == filled and not each.excluded_reason), None):
            return twin  # a double click
        if others and not log:
            raise ChangedError("Someone has entered these since you opened the page, so nothing was saved.")
        entry = subject.entries.create(session=session, test=test, log=log, values=filled)
        trail.created(ADD_ENTRY, [entry])
    return entry


def correct_entry(
    entry: FieldEntry,
    values: Mapping[str, Value | None],
    *,
    session: Session | None,
    seen: str,
    reason: str = "",
    by: Actor,
) -> None:
    """Filling a gap takes no reason. Only a log's entry can move to another session."""
    with changing(entry.study, by) as trail:
        refuse_if_changed(entry, seen)
        entry.refresh_from_db()
        filled, session = _filled(trail, {**entry.values, **values}), session if entry.log else entry.session
        if session != entry.session or any(filled.get(name) != value for name, value in entry.values.items()):
            reason = required_reason(reason)
        trail.update("correct entry", entry, reason, values=filled, session=session)


def record_equipment(session: Session, values: Mapping[str, Value | None], *, by: Actor) -> None:
    """As a session starts. The study gets the ready form with the first value."""
    with changing(session.subject.study, by) as trail:
        if any(values.values()):
            add_fields(trail, READY_FORMS[EQUIPMENT])
        if entry := session.entries.filter(test="", log="").first():
            filled = _filled(trail, {**entry.values, **values})
            trail.update("correct entry", entry, "given when the session started", values=filled)
        elif any(values.values()):
            trail.created(ADD_ENTRY, [session.entries.create(subject=session.subject, values=_filled(trail, values))])


def _check(field: FieldRecord) -> None:
    if problems := list(problems_of_field(field)):
        raise InputError(*problems)


def _filled(trail: Trail, values: Mapping[str, Value | None]) -> dict[str, Value]:
    """Checked against the fields as they are now, which may not be as the form had them."""
    fields = {each.name: each.as_record() for each in trail.study.own_fields.all()}
    filled = {name: value for name, value in values.items() if value is not None}
    for name, value in filled.items():
        if name not in fields or not fits(fields[name], value):
            raise InputError(f"The field {name} cannot hold {value_text(value)!r}.")
    return filled

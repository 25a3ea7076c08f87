"""The rows and audit events of an import."""

from datetime import datetime
from typing import Any

from studies.actions.audit import Trail
from studies.actions.fields import ADD_ENTRY, add_fields
from studies.actions.import_plan import Change, ImportPlan
from studies.actions.methods import device_method, store_estimates
from studies.actions.recordings import new_recording
from studies.actions.sites import add_sites
from studies.actions.studies import add_cuffs
from studies.actions.values import set_values
from studies.events import recordings_stored
from studies.formats.tables.reading_columns import AWAITING_VALUE
from studies.formats.tables.recording_columns import RecordingName, RecordingUse
from studies.formats.tables.subject_columns import SUBJECT_FACTS
from studies.models import (
    FieldEntry,
    Measurement,
    ObserverReading,
    Recording,
    RecordingSpan,
    Reference,
    Session,
    Subject,
)
from studies.models.subject import participation_values
from studies.validation.protocol.guide import Entry
from studies.validation.protocol.records import SessionRecord
from studies.validation.protocol.trial import FIELD

_Visits = list[tuple[Session, SessionRecord]]


class ImportWriter:
    def __init__(self, trail: Trail, plan: ImportPlan, reason: str) -> None:
        self.trail, self.study, self.plan, self.reason = trail, trail.study, plan, reason
        self.cuffs = add_cuffs(trail, [each.cuff for each in plan.table.subjects if each.cuff], reason)
        self.sites = add_sites(trail, [each.site for each in plan.table.subjects if each.site], reason)
        self.recordings: dict[RecordingName, Recording] = {}

    def write(self) -> None:
        self._subjects()
        self._recordings()
        visits = self._sessions()
        self._references(visits, self._measurements(visits))
        self._field_entries()
        for change in self.plan.changes:
            self._apply(change)

    def _subjects(self) -> None:
        subjects = []
        for record in self.plan.new_subjects:
            facts = {
                name: value
                for name in (*SUBJECT_FACTS, "excluded_reason")
                if (value := getattr(record, name)) is not None
            }
            facts["cuff"] = self.cuffs[record.cuff.name] if record.cuff else None
            facts["site"] = self.sites[record.site.casefold()] if record.site else None
            facts |= participation_values(record.participation)
            subjects.append(Subject(study=self.study, code=record.code, **facts))
        self.trail.created("enrol subject", Subject.objects.bulk_create(subjects), self.reason)

    def _recordings(self) -> None:
        for name in self.plan.new_recordings:
            facts = self.plan.facts[name]
            self.recordings[name] = new_recording(self.study, name, facts.sha256, facts.size_bytes, facts)
        stored = Recording.objects.bulk_create(self.recordings.values())
        self.trail.created("store recording", stored, self.reason)
        recordings_stored.send(Recording, recordings=stored)

    def _sessions(self) -> _Visits:
        subjects = {subject.code: subject for subject in self.study.subjects.all()}
        visits = [
            (Session(pk=key, subject=subjects[each.subject], label=each.label), each)
            for key, each in self.plan.additions
        ]
        new = Session.objects.bulk_create(session for session, _ in visits if session.pk is None)
        self.trail.created("add session", new, self.reason)
        return visits

    def _measurements(self, visits: _Visits) -> list[RecordingSpan]:
        layout = self.plan.layout
        rows = {
            each.key: Measurement(session=session, condition=each.condition, covariates=each.covariates, **_entry(each))
            for session, record in visits
            for each in record.measurements
        }
        Measurement.objects.bulk_create(rows.values())
        if readings := {
            row.pk: layout.device_readings[key] for key, row in rows.items() if key in layout.device_readings
        }:
            store_estimates(device_method(self.trail), readings)
        spans = RecordingSpan.objects.bulk_create(
            self._span(row, use) for key, row in rows.items() for use in layout.recordings.get(key, ())
        )
        self.trail.created("import reading", list(rows.values()), self.reason)
        return spans

    def _span(self, measurement: Measurement, use: RecordingUse) -> RecordingSpan:
        start_s, end_s = use.window_s or (None, None)
        return RecordingSpan(recording=self.recordings[use.name], measurement=measurement, start_s=start_s, end_s=end_s)

    def _references(self, visits: _Visits, spans: list[RecordingSpan]) -> None:
        first_spans = {(each.measurement.session_id, each.measurement.position): each for each in reversed(spans)}
        references = [
            (
                Reference(
                    session=session,
                    kind=each.kind or "",
                    arm=each.arm or "",
                    sbp=each.value.sbp if each.value else None,
                    dbp=each.value.dbp if each.value else None,
                    map=each.value.map if each.value else None,
                    missing_reason=each.missing_reason,
                    read_from=first_spans.get((session.pk, each.position))
                    if each.missing_reason in AWAITING_VALUE.values()
                    else None,
                    **_entry(each),
                ),
                each.observers,
            )
            for session, record in visits
            for each in record.references
        ]
        rows = Reference.objects.bulk_create(reference for reference, _ in references)
        ObserverReading.objects.bulk_create(
            ObserverReading(reference=reference, seat=seat, sbp=pressure.sbp, dbp=pressure.dbp)
            for reference, observers in references
            for seat, pressure in enumerate(observers, 1)
        )
        self.trail.created("import reading", rows, self.reason)

    def _field_entries(self) -> None:
        add_fields(self.trail, self.plan.new_fields, self.reason)
        if not self.plan.new_entries:
            return
        subjects = {each.code: each for each in self.study.subjects.all()}
        sessions = {(each.subject_id, each.label): each for each in Session.objects.filter(subject__study=self.study)}
        rows = []
        for each in self.plan.new_entries:
            subject = subjects[each.subject]
            session = sessions[subject.pk, each.session] if each.session else None
            rows.append(FieldEntry(subject=subject, session=session, test=each.test, log=each.log, values=each.values))
        self.trail.created(ADD_ENTRY, FieldEntry.objects.bulk_create(rows), self.reason)

    def _apply(self, change: Change) -> None:
        row, values = change.model._default_manager.get(pk=change.pk), dict(change.new)
        if isinstance(row, FieldEntry):
            given = {name.removeprefix(FIELD): value for name, value in values.items()}
            self.trail.update("correct entry", row, self.reason, values=row.values | given)
            return
        if "site" in values:
            values["site"] = self.sites[values["site"].casefold()]
        if "time" in values:
            values["time"] = datetime.fromisoformat(values["time"])
        if "cuff" in values:
            values["cuff"] = self.cuffs[values["cuff"]]
        if not isinstance(row, Reference | Measurement):
            self.trail.update("correct subject", row, self.reason, **values)
            return
        with self.trail.watching("correct reading", row, self.reason):
            set_values(self.trail, row, values)
            if isinstance(row, Measurement):
                RecordingSpan.objects.bulk_create(self._span(row, use) for use in change.recordings)


def _entry(record: Entry) -> dict[str, Any]:
    return {
        "position": record.position,
        "step": record.step,
        "test": record.test,
        "role": record.role.value,
        "time": record.time,
        "source_row": record.row,
        "excluded_reason": record.excluded_reason,
    }

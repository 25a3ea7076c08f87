"""The rows and audit events of an import."""

from datetime import datetime
from typing import Any

from django.utils import timezone

from studies.actions.audit import Trail, values_of
from studies.actions.methods import device_method, store_estimates
from studies.actions.recordings import new_recording, record_stored
from studies.events import recordings_stored
from studies.formats.layout import Layout
from studies.formats.reading_columns import RecordingName
from studies.formats.recording_sources import RecordingFacts
from studies.formats.subject_columns import SUBJECT_COLUMNS
from studies.models import (
    Cuff,
    Measurement,
    ObserverReading,
    Recording,
    RecordingSpan,
    Reference,
    Session,
    Subject,
)
from studies.validation.records import CuffRecord, MeasurementRecord, ReferenceRecord, SessionRecord


class LayoutWriter:
    def __init__(self, trail: Trail, layout: Layout, facts: dict[RecordingName, RecordingFacts], reason: str) -> None:
        self.trail, self.study, self.layout, self.facts, self.reason = (
            trail,
            trail.study,
            layout,
            facts,
            reason,
        )
        self.cuffs = {cuff.name: cuff for cuff in self.study.cuffs.all()}

    def write(self) -> None:
        subjects = self._subjects()
        records = self.layout.study.sessions
        sessions = Session.objects.bulk_create(
            Session(subject=subjects[each.subject], label=each.label) for each in records
        )
        visits = list(zip(sessions, records, strict=True))
        measurements = {
            each.key: Measurement(session=session, condition=each.condition, **_entry(each))
            for session, record in visits
            for each in record.measurements
        }
        Measurement.objects.bulk_create(measurements.values())
        self._references(visits, self._recordings(measurements))
        if readings := self.layout.device_readings:
            store_estimates(device_method(self.study), {measurements[key].pk: each for key, each in readings.items()})
        for session, record in visits:
            self.trail.record("add session", session, str(session), new=self._readings_of(record), reason=self.reason)

    def _subjects(self) -> dict[str, Subject]:
        subjects = {subject.code: subject for subject in self.study.subjects.select_related("cuff")}
        added = []
        for record in self.layout.study.subjects:
            given = {field: value for field in SUBJECT_COLUMNS if (value := getattr(record, field)) is not None}
            if record.cuff:
                given["cuff"] = self._cuff(record.cuff)
            if record.code not in subjects:
                subjects[record.code] = Subject(study=self.study, code=record.code, **given)
                added.append((subjects[record.code], given))
            elif (old := values_of(subjects[record.code], *given)) != given:
                Subject.objects.filter(pk=subjects[record.code].pk).update(**given)
                self.trail.record(
                    "change subject",
                    subjects[record.code],
                    record.code,
                    old=old,
                    new=given,
                    reason=self.reason,
                )
        Subject.objects.bulk_create(subject for subject, _ in added)
        for subject, given in added:
            self.trail.record("enrol subject", subject, subject.code, new=given, reason=self.reason)
        return subjects

    def _cuff(self, record: CuffRecord) -> Cuff:
        if record.name not in self.cuffs:
            least, most = record.range_cm or (None, None)
            cuff = self.cuffs[record.name] = self.study.cuffs.create(
                name=record.name, least_arm_cm=least, most_arm_cm=most
            )
            self.trail.record(
                "add cuff",
                cuff,
                cuff.name,
                new=values_of(cuff, "least_arm_cm", "most_arm_cm"),
                reason=self.reason,
            )
        return self.cuffs[record.name]

    def _recordings(self, measurements: dict[int, Measurement]) -> list[RecordingSpan]:
        recordings = {name: new_recording(self.study, name, facts) for name, facts in self.facts.items()}
        Recording.objects.bulk_create(recordings.values())
        for recording in recordings.values():
            record_stored(self.trail, recording)
        spans = RecordingSpan.objects.bulk_create(
            RecordingSpan(
                recording=recordings[use.name],
                measurement=measurements[key],
                start_s=use.window_s[0] if use.window_s else None,
                end_s=use.window_s[1] if use.window_s else None,
            )
            for key, uses in self.layout.recordings.items()
            for use in dict.fromkeys(uses)
        )
        recordings_stored.send(Recording, recordings=list(recordings.values()))
        return spans

    def _references(self, visits: list[tuple[Session, SessionRecord]], spans: list[RecordingSpan]) -> None:
        windows = {(each.measurement.session_id, each.measurement.position): each for each in spans if each.window_s}
        references = [
            (
                Reference(
                    session=session,
                    kind=each.kind or "",
                    sbp=each.value.sbp if each.value else None,
                    dbp=each.value.dbp if each.value else None,
                    missing_reason=each.missing_reason,
                    read_from=windows.get((session.pk, each.position)),
                    **_entry(each),
                ),
                each.observers,
            )
            for session, record in visits
            for each in record.references
        ]
        Reference.objects.bulk_create(reference for reference, _ in references)
        ObserverReading.objects.bulk_create(
            ObserverReading(reference=reference, seat=seat, sbp=pressure.sbp, dbp=pressure.dbp)
            for reference, observers in references
            for seat, pressure in enumerate(observers, 1)
        )

    def _readings_of(self, record: SessionRecord) -> dict[str, str]:
        label = self.study.protocol.step_label
        readings = {
            (each.position, f"reference {label('R', each.step)}, row {each.row}"): each.observers or (each.value,)
            for each in record.references
        } | {
            (each.position, f"device {label('T', each.step)}, row {each.row}"): (
                self.layout.device_readings.get(each.key),
            )
            for each in record.measurements
        }
        return {
            name: " and ".join(map(str, pressures))
            for (_, name), pressures in sorted(readings.items(), key=lambda item: item[0][0])
            if all(pressures)
        }


def _entry(record: ReferenceRecord | MeasurementRecord) -> dict[str, Any]:
    return {
        "position": record.position,
        "step": record.step,
        "role": record.role.value,
        "time": _in_site_zone(record.time),
        "source_row": record.row,
    }


def _in_site_zone(time: datetime | None) -> datetime | None:
    return timezone.make_aware(time) if time and timezone.is_naive(time) else time

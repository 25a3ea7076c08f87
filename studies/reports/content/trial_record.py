"""What the report says of the trial's record beside its pressures."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from studies.formats.tables.grid import listed
from studies.reports.content.document import Block, Paragraph, Table
from studies.reports.content.phrases import counted
from studies.validation.protocol.equipment import equipment_used, overdue_sessions
from studies.validation.protocol.plans import name_key
from studies.validation.protocol.ready_forms import (
    ADVERSE_EVENTS,
    DEFICIENCIES,
    DEVIATIONS,
    FIRMWARE,
    IS_SERIOUS,
    READY_FIELDS,
)
from studies.validation.protocol.records import StudyRecord
from studies.validation.protocol.trial import TrialRecord, value_text

_LISTED_LOGS = (ADVERSE_EVENTS, DEFICIENCIES, DEVIATIONS)


def cover(study: StudyRecord) -> list[str]:
    stated = asdict(study.trial.identity).items()
    return [f"{name.replace('_', ' ').capitalize()}: {text}" for name, text in stated if text]


def cautions_on_the_trial(study: StudyRecord) -> Iterator[str]:
    seen = {each.subject for each in study.sessions if each.references or each.measurements}
    measured = {each.code: each.participation for each in study.subjects if each.code in seen}
    if study.plan.asks_consent and (codes := [code for code, each in measured.items() if not each.consent_on]):
        yield f"The plan asks for consent, but none is recorded for subject {listed(codes)}."
    criteria = study.plan.eligibility
    if codes := [
        code for code, own in measured.items() if any(own.eligibility.get(each) is False for each in criteria)
    ]:
        yield f"Subject {listed(codes)} took part without meeting every criterion of eligibility."
    if len(firmware := [each for each in equipment_used(study) if each.item == FIRMWARE.name]) > 1:
        versions = [f"{each.value} ({counted(each.sessions, 'session')})" for each in firmware]
        yield f"The results mix several versions of the device's firmware: {listed(versions)}."
    if overdue := overdue_sessions(study):
        count = counted(len(overdue), "session")
        yield f"The sphygmomanometer's calibration was overdue in {count}. First at {overdue[0]}."


def events(study: StudyRecord) -> Iterator[Block]:
    """Of every subject, whether analysed or not. A log that the study does not keep is not mentioned."""
    for log in (each for each in _LISTED_LOGS if study.trial.fields_of(each)):
        if not (entries := study.trial.entries_in(log)):
            yield Paragraph(f"{log}: none was recorded.")
            continue
        fields = [each for each in study.trial.fields_of(log) if any(each.name in one.values for one in entries)]
        note = f"{len(entries):,} in {counted(len({each.subject for each in entries}), 'subject')}"
        if log == ADVERSE_EVENTS:
            note += f"; {sum(each.values.get(IS_SERIOUS.name) is True for each in entries):,} marked as serious"
        rows = [
            [one.subject, one.session, *(value_text(one.values.get(each.name)) for each in fields)] for one in entries
        ]
        header = ["Subject", "Visit", *(each.label for each in fields)]
        yield Table(log, header, rows, text_columns=None, notes=[f"{note}."])


def equipment(study: StudyRecord) -> Iterator[Block]:
    if uses := equipment_used(study):
        rows = [
            [READY_FIELDS[each.item].title, each.value, f"{each.sessions:,}", f"{each.subjects:,}"] for each in uses
        ]
        held = sum(bool(each.references or each.measurements) for each in study.sessions)
        note = f"As recorded. The study has {counted(held, 'session')} in all."
        yield Table("Equipment used", ["Item", "Value", "Sessions", "Subjects"], rows, text_columns=2, notes=[note])


def trial_values(study: StudyRecord) -> dict[str, Any]:
    """For the JSON. A log that the study does not keep is None."""
    return {
        "identity": asdict(study.trial.identity),
        **{name_key(log): _log_values(study.trial, log) for log in _LISTED_LOGS},
        "equipment": [asdict(each) for each in equipment_used(study)],
    }


def _log_values(trial: TrialRecord, log: str) -> list[dict[str, Any]] | None:
    if not (fields := trial.fields_of(log)):
        return None
    return [
        {"subject": one.subject, "session": one.session or None}
        | {each.column: one.values.get(each.name) for each in fields}
        for one in trial.entries_in(log)
    ]

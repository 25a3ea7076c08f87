"""Store a study table with its recordings: all of it, or nothing."""

import hashlib
from dataclasses import dataclass
from pathlib import PurePath

from django.db import transaction

from studies import files
from studies.actions.audit import Actor, changing
from studies.actions.layout_writer import LayoutWriter
from studies.actions.studies import NewStudy, create_study
from studies.errors import InputError
from studies.formats.layout import lay_out
from studies.formats.reading_columns import RecordingName
from studies.formats.recording_sources import RecordingFacts, Source, inspect_recordings
from studies.formats.sheets import describe_cell
from studies.formats.study_table import StudyTable
from studies.formats.subject_columns import SUBJECT_COLUMNS
from studies.models import Session, Study


@dataclass(frozen=True, slots=True)
class Imported:
    study: Study
    subjects: int = 0
    sessions: int = 0
    measurements: int = 0
    recordings: int = 0

    def __str__(self) -> str:
        counts = {name: getattr(self, name) for name in ("subjects", "sessions", "measurements", "recordings")}
        if not any(counts.values()):
            return f"Study {self.study.slug} holds this table already; nothing was added."
        listed = ", ".join(f"{count:,} {name[: -1 if count == 1 else None]}" for name, count in counts.items())
        return f"Added to study {self.study.slug}: {listed}."


def import_table(table: StudyTable, source: Source, *, into: Study | NewStudy, by: Actor) -> Imported:
    facts = inspect_recordings(table, source)
    if isinstance(into, Study):
        if _holds_already(into, table, facts):
            return Imported(into)
        _check_fit(into, table)

    # Files go first: a row must never name a file that is not there.
    table_sha256 = files.store(table.content)
    for recording, each in facts.items():
        if files.store(source(recording.path)) != each.sha256:
            raise InputError(f"{recording.path}: the file changed during the import")

    layout = lay_out(table, {name: each.duration_s for name, each in facts.items()})
    with transaction.atomic():
        study = into if isinstance(into, Study) else create_study(into, table.protocol, by=by)
        with changing(study, by) as trail:
            _check_fit(study, table)
            name = PurePath(table.name).name
            warnings = [warning.replace(table.name, name, 1) for warning in table.warnings]
            stored = study.imports.create(name=name, sha256=table_sha256, warnings=warnings)
            trail.record("import table", stored, name, new={"sha256": table_sha256})
            subjects_before = study.subjects.count()
            LayoutWriter(trail, layout, facts, reason=f"imported from {name}").write()
            return Imported(
                study,
                subjects=study.subjects.count() - subjects_before,
                sessions=len(layout.study.sessions),
                measurements=sum(len(session.measurements) for session in layout.study.sessions),
                recordings=len(facts),
            )


def _holds_already(study: Study, table: StudyTable, facts: dict[RecordingName, RecordingFacts]) -> bool:
    return (
        study.protocol_name == table.protocol.name
        and study.imports.filter(sha256=hashlib.sha256(table.content).hexdigest()).exists()
        and {each.sha256 for each in facts.values()} <= set(study.recordings.values_list("sha256", flat=True))
    )


def _check_fit(study: Study, table: StudyTable) -> None:
    if table.sessions and study.protocol_name != table.protocol.name:
        raise InputError(
            f"{table.name}: the table's protocol is {table.protocol.name}, "
            f"but study {study.slug} is {study.protocol_name}"
        )
    stored_sessions = set(Session.objects.filter(subject__study=study).values_list("subject__code", "label"))
    problems = [
        describe_cell(
            table.name,
            session.readings[0].row,
            "session",
            f"subject {session.subject} has a session {session.label} in study {study.slug} already",
        )
        for session in table.sessions
        if (session.subject, session.label) in stored_sessions
    ]
    stored = {each.code.casefold(): each.as_record() for each in study.subjects.select_related("cuff")}
    for subject in table.subjects:
        known = stored.get(subject.code.casefold(), subject)
        for field in ("code", *SUBJECT_COLUMNS):
            given, kept = getattr(subject, field), getattr(known, field)
            if None not in (given, kept) and given != kept:
                problems.append(
                    f"{table.name}, column {field.replace('code', 'subject')}: subject {subject.code} has "
                    f"{getattr(given, 'name', given)}, but {getattr(kept, 'name', kept)} is stored"
                )
    if problems:
        raise InputError(*problems)

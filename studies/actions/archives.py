"""Import a study that was exported as a zip."""

from datetime import datetime
from typing import IO, Any

from django.db import transaction

from studies import events, files
from studies.actions.audit import Actor, Trail, changing
from studies.actions.imports import Imported, import_table, keep_source_file
from studies.actions.studies import SETTINGS, NewStudy
from studies.actions.trial_records import restore_trial
from studies.events import ask, importing
from studies.formats.archive import TABLE, read_archive
from studies.formats.exported import exported_in
from studies.formats.tables.sizes import COMMAND_LIMIT, SizeLimit
from studies.models import Session
from studies.validation.protocol.corrections import Correction


def import_archive(
    name: str, file: IO[bytes], *, slug: str, title: str = "", by: Actor, limit: SizeLimit = COMMAND_LIMIT
) -> Imported:
    """Always as a new study. The exported record and signed reports are kept with it as source files."""
    archive = read_archive(name, file)
    exported = exported_in(archive, limit)
    settings, table, trial = exported.settings, exported.table, exported.trial
    new = NewStudy(
        slug,
        title or settings["title"],
        simulated=settings["simulated"],
        settings={name: settings[name] for name in (*SETTINGS, "planned")},
        cuffs=exported.cuffs,
    )
    used = {use.name.path for session in table.sessions for each in session.readings for use in each.recordings}
    kept = {
        member: files.store_chunks(archive.read.chunks(member))
        for member in archive.members
        if member != TABLE and member not in used
    }
    with transaction.atomic():
        imported = import_table(table, archive.read, into=new, by=by)
        with changing(imported.study, by) as trail:
            reason = f"restored from {name}"
            answers = ask(importing, trail=trail, settings=settings, stored=kept, reason=reason)
            restored = {member for members in answers for member in members}
            for member, sha256 in kept.items():
                if member not in restored:
                    keep_source_file(trail, member, sha256, [])
            _restore_details(trail, settings, reason)
            restore_trial(trail, trial, reason)
            _restore_corrections(trail, exported.corrections, reason)
            ask(events.imported, trail=trail, settings=settings, reason=reason)
    return imported


def _restore_details(trail: Trail, settings: dict[str, Any], reason: str) -> None:
    for subject, label, seated_at in settings["seated_at"]:
        for session in Session.objects.filter(subject__study=trail.study, subject__code=subject, label=label):
            trail.update("restore timing", session, reason, seated_at=datetime.fromisoformat(seated_at))
    for name, values in (("sleep", settings["sleep"]), ("planned_tests", settings["session_tests"])):
        for subject, label, value in values:
            for session in Session.objects.filter(subject__study=trail.study, subject__code=subject, label=label):
                trail.update("restore session", session, reason, **{name: value})
    for path, (review, review_reason) in settings["reviews"].items():
        for recording in trail.study.recordings.filter(name=path):
            trail.update("restore review", recording, reason, review=review, review_reason=review_reason)


def _restore_corrections(trail: Trail, corrections: list[Correction], reason: str) -> None:
    """So that the copy's verdicts carry the same caveats."""
    for each in corrections:
        session = Session.objects.get(subject__study=trail.study, subject__code=each.subject, label=each.session)
        readings = session.references if each.letter == "R" else session.measurements
        trail.recall("restore correction", readings.order_by("position")[each.index], dict(each.first), reason)

"""Import a study that was exported as a zip."""

from datetime import datetime
from typing import IO, Any

from django.db import transaction

from studies import files
from studies.actions.audit import Actor, Trail, changing
from studies.actions.imports import Imported, import_table, keep_source_file
from studies.actions.studies import SETTINGS, NewStudy
from studies.events import ask, importing
from studies.formats.archive import TABLE, Archive, read_archive
from studies.formats.tables.sizes import COMMAND_LIMIT, SizeLimit
from studies.formats.tables.study_table import StudyTable, parse_study_table, read_study_grid
from studies.formats.tables.subject_columns import parse_cuff
from studies.models import Session
from studies.validation.protocol.protocols import PROTOCOLS


def _table(archive: Archive, limit: SizeLimit) -> StudyTable:
    content, protocol = archive.read(TABLE), archive.settings["protocol_name"]
    if content.count(b"\n") == 1:  # a study that has its settings, and no subject yet
        return StudyTable(TABLE, content, PROTOCOLS[protocol], {}, (), (), ())
    return parse_study_table(
        TABLE, content, protocol, is_export=True, grid=read_study_grid(TABLE, content, limit=limit)
    )


def import_archive(
    name: str, file: IO[bytes], *, slug: str, title: str = "", by: Actor, limit: SizeLimit = COMMAND_LIMIT
) -> Imported:
    """Always as a new study. The exported record and signed reports are kept with it as source files."""
    archive = read_archive(name, file)
    settings, table = archive.settings, _table(archive, limit)
    new = NewStudy(
        slug,
        title or settings["title"],
        simulated=settings["simulated"],
        settings={name: settings[name] for name in SETTINGS},
        cuffs=[cuff for text in settings["cuffs"] if (cuff := parse_cuff(text))],
    )
    used = {use.name.path for session in table.sessions for each in session.readings for use in each.recordings}
    kept = {member: files.store(archive.read(member)) for member in archive.members if member not in {TABLE, *used}}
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
    return imported


def _restore_details(trail: Trail, settings: dict[str, Any], reason: str) -> None:
    for subject, label, seated_at in settings["seated_at"]:
        for session in Session.objects.filter(subject__study=trail.study, subject__code=subject, label=label):
            trail.update("restore timing", session, reason, seated_at=datetime.fromisoformat(seated_at))
    for path, (review, review_reason) in settings["reviews"].items():
        for recording in trail.study.recordings.filter(name=path):
            trail.update("restore review", recording, reason, review=review, review_reason=review_reason)

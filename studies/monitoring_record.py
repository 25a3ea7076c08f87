"""Monitoring's part of a study's audit trail and export."""

from datetime import datetime
from typing import Any

from studies import events
from studies.actions.audit import Trail
from studies.actions.hidden_results import WHY_HIDDEN, hold_results
from studies.actions.source_checks import record_check
from studies.formats.archive import Part
from studies.formats.tables.table_writer import csv_bytes
from studies.models import ResultsHold, Session, SourceCheck, Study
from studies.models.monitoring import hides_results
from studies.trail.snapshots import AUDITED
from studies.trail.source_checks import CheckState, check_states

_COLUMNS = ("subject", "session", "verified_by", "verified_at", "stands", "cleared_by_event", "withdrawn_reason")


def register() -> None:
    AUDITED.update(
        {
            SourceCheck: (
                "session__subject__study",
                ("session", "name", "checked_at", "last_event", "withdrawn_reason"),
            ),
            ResultsHold: ("study", ("hidden",)),
        }
    )
    events.exporting.connect(export_part)
    events.imported.connect(restore)


def export_part(study: Study, **_: Any) -> Part:
    rows, is_hidden = [_row(each) for each in check_states(study)], hides_results(study)
    documents = {"source-verification.csv": csv_bytes(_COLUMNS, rows)}
    if is_hidden:
        documents["RESULTS-HIDDEN.txt"] = f"This export holds no report. {WHY_HIDDEN}\n".encode()
    settings = {"results_hidden": is_hidden, "verified_sessions": [row for row in rows if row["stands"] == "yes"]}
    return Part(settings, documents, stored={})


def _row(state: CheckState) -> dict[str, Any]:
    check = state.check
    return {
        "subject": check.session.subject.code,
        "session": check.session.label,
        "verified_by": check.name,
        "verified_at": check.checked_at,
        "stands": "yes" if state.stands else "no",
        "cleared_by_event": state.cleared_by.number if state.cleared_by else None,
        "withdrawn_reason": check.withdrawn_reason,
    }


def restore(trail: Trail, settings: dict[str, Any], reason: str, **_: Any) -> None:
    if settings.get("results_hidden"):
        hold_results(trail, reason)
    sessions = Session.objects.filter(subject__study=trail.study)
    for row in settings.get("verified_sessions", ()):
        # One that ended without a reading has no row in the table, and so is not restored.
        for session in sessions.filter(subject__code=row["subject"], label=row["session"]):
            record_check(trail, session, row["verified_by"], datetime.fromisoformat(row["verified_at"]), reason)

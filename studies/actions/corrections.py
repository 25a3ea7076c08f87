"""Changes to what is on record. The old value stays in the audit trail, and nothing is deleted."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from django.db.models import Model

from studies.actions.audit import Actor, changing, required_reason
from studies.actions.matching import match_waiting
from studies.actions.sessions import end_session
from studies.actions.values import Reading, set_values
from studies.errors import ChangedError
from studies.models import FieldEntry, Measurement, Reference, Subject
from studies.models.session import IS_OPEN
from studies.trail.snapshots import snapshot


def version_of(row: Model) -> str:
    """A form carries this, so that one person's correction never silently undoes another's."""
    return hashlib.sha256(json.dumps(snapshot(row), sort_keys=True).encode()).hexdigest()[:16]


def refuse_if_changed(row: Model, seen: str) -> None:
    if version_of(row) != seen:
        raise ChangedError(
            "This has changed since you opened the page, so nothing was saved. These are its present values."
        )


def correct_reading(reading: Reading, values: Mapping[str, Any], *, seen: str, reason: str, by: Actor) -> None:
    """`values` are named as in the audit trail: observer_1_sbp, device_dbp, sbp, role ..."""
    reason = required_reason(reason)
    with changing(reading.study, by) as trail:
        refuse_if_changed(reading, seen)
        with trail.watching("correct reading", reading, reason):
            before = {"time": reading.time, "role": reading.role}
            set_values(trail, reading, values)
        # A pair taken together is one row of a table, with one time and one role.
        others = reading.session.measurements if isinstance(reading, Reference) else reading.session.references
        shared = {name: values[name] for name in ("time", "role") if name in values and values[name] != before[name]}
        for other in others.filter(position=reading.position) if shared else ():
            trail.update("correct reading", other, reason, **shared)
        match_waiting(trail, subject_code=reading.session.subject.code)
        if isinstance(reading, Measurement):
            match_waiting(trail, subject_code="", named_measurement=reading.pk)


def exclude(row: Subject | Reading | FieldEntry, *, reason: str, by: Actor) -> None:
    reason = required_reason(reason)
    with changing(row.study, by) as trail:
        trail.update(f"exclude {_noun(row)}", row, reason, excluded_reason=reason)
        if isinstance(row, Subject):
            for session in row.sessions.filter(IS_OPEN):
                end_session(trail, session, f"subject excluded: {reason}")


def restore(row: Subject | Reading | FieldEntry, *, reason: str, by: Actor) -> None:
    with changing(row.study, by) as trail:
        trail.update(f"restore {_noun(row)}", row, required_reason(reason), excluded_reason="")


def _noun(row: Subject | Reading | FieldEntry) -> str:
    return "subject" if isinstance(row, Subject) else "entry" if isinstance(row, FieldEntry) else "reading"

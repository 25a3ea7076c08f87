"""The values that readings had before they were corrected, read back from the audit trail."""

import json
from collections import defaultdict
from collections.abc import Iterator

from studies.models import Study
from studies.trail.snapshots import Values
from studies.validation.protocol.corrections import CORRECTABLE, Correction
from studies.validation.protocol.records import SessionRecord, StudyRecord


def load_corrections(study: Study, record: StudyRecord) -> list[Correction]:
    first: dict[str, Values] = defaultdict(dict)
    changes = study.audit_events.exclude(old="").filter(target__regex=r"^(reference|measurement):")
    for target, old in changes.order_by("number").values_list("target", "old"):
        for name, value in json.loads(old).items():
            if name in CORRECTABLE and value is not None:  # filling a gap corrects nothing
                first[target].setdefault(name, value)
    return [each for session in record.sessions for each in _in_session(session, first)] if first else []


def _in_session(session: SessionRecord, first: dict[str, Values]) -> Iterator[Correction]:
    targets = {
        "R": [f"reference:{each.key}" for each in session.references],
        "T": [f"measurement:{each.key}" for each in session.measurements],
    }
    for letter, own in targets.items():
        for index, target in enumerate(own):
            if target in first:
                yield Correction(session.subject, session.label, letter, index, first[target])

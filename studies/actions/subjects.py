from collections.abc import Mapping
from typing import Any

from studies.actions.audit import Actor, changing, required_reason
from studies.actions.corrections import refuse_if_changed
from studies.actions.matching import match_waiting
from studies.errors import InputError
from studies.formats.tables.cells import code_key
from studies.models import Study, Subject


def enrol_subject(study: Study, facts: Mapping[str, Any], *, reason: str = "", by: Actor) -> Subject:
    """Where the plan asks for consent or eligibility, they are in screening until those are recorded."""
    with changing(study, by) as trail:
        _refuse_taken_code(study, facts["code"])
        subject = study.subjects.create(**facts)
        trail.created("enrol subject" if subject.status.was_enrolled else "screen subject", [subject], reason)
        match_waiting(trail, subject_code=subject.code)
    return subject


def correct_subject(subject: Subject, facts: Mapping[str, Any], *, seen: str, reason: str, by: Actor) -> None:
    with changing(subject.study, by) as trail:
        refuse_if_changed(subject, seen)
        _refuse_taken_code(subject.study, facts["code"], owner=subject)
        trail.update("correct subject", subject, required_reason(reason), **facts)
        match_waiting(trail, subject_code=subject.code)


def _refuse_taken_code(study: Study, code: str, owner: Subject | None = None) -> None:
    # Compared here, since SQLite folds only ASCII letters.
    others = study.subjects.exclude(pk=owner.pk if owner else 0).values_list("code", flat=True)
    if taken := next((each for each in others if code_key(each) == code_key(code)), None):
        raise InputError(f"Subject {taken} is enrolled already.")

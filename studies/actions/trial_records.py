"""Restore the trial's record from an export."""

from studies.actions.audit import Trail
from studies.formats.trial_record import ExportedTrial
from studies.models.subject import participation_values


def restore_trial(trail: Trail, exported: ExportedTrial, reason: str) -> None:
    subjects = {each.code: each for each in trail.study.subjects.all()}
    for code, participation in exported.participation.items():
        trail.update("restore subject", subjects[code], reason, **participation_values(participation))

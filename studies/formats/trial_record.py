"""The part of an export's settings that holds the trial's record beside its pressures."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from studies.errors import InputError
from studies.formats.archive import SETTINGS
from studies.formats.typed_json import read_as
from studies.validation.protocol.participation import NOTHING_RECORDED, OUTCOMES, Participation, Status
from studies.validation.protocol.records import StudyRecord

KEY = "trial"


@dataclass(frozen=True, slots=True)
class ExportedTrial:
    participation: Mapping[str, Participation] = field(default_factory=dict)  # by subject

    def added_to(self, study: StudyRecord) -> StudyRecord:
        subjects = tuple(
            replace(each, participation=self.participation.get(each.code, each.participation))
            for each in study.subjects
        )
        return replace(study, subjects=subjects)


def trial_settings(study: StudyRecord) -> dict[str, Any]:
    recorded = {each.code: each.participation for each in study.subjects if each.participation != NOTHING_RECORDED}
    return {KEY: asdict(ExportedTrial(recorded))}


def read_trial(settings: Mapping[str, Any], codes: set[str]) -> ExportedTrial:
    """`codes` are those of the table's subjects. An earlier release's export has no such part."""
    exported = read_as(ExportedTrial, settings.get(KEY, {}), f"{SETTINGS}: {KEY}")
    if problems := [f"{SETTINGS}: {KEY}: {problem}" for problem in _problems(exported, codes)]:
        raise InputError(*problems)
    return exported


def _problems(exported: ExportedTrial, codes: set[str]) -> Iterator[str]:
    for code, each in exported.participation.items():
        if code not in codes:
            yield f"subject {code} is not in the table"
        if each.outcome and (each.outcome not in OUTCOMES or not each.outcome_on):
            yield f"subject {code}'s outcome must be one of {', '.join(OUTCOMES)}, with its date"
        if each.data_withdrawn and each.outcome is not Status.WITHDRAWN:
            yield f"subject {code} withdrew their data, but has not withdrawn"

"""The part of an export's settings that holds the trial's record beside its pressures."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from studies.errors import InputError
from studies.formats.archive import SETTINGS
from studies.formats.field_values import fits, problems_of_field
from studies.formats.tables.cells import LONGEST_LABEL
from studies.formats.typed_json import read_as
from studies.validation.protocol.participation import NOTHING_RECORDED, OUTCOMES, Participation, Status
from studies.validation.protocol.records import StudyRecord
from studies.validation.protocol.trial import MOST_SPHYGMOMANOMETER_MONTHS, NO_TRIAL, EntryRecord, Level, TrialRecord
from studies.validation.protocol.zones import is_zone

KEY = "trial"


@dataclass(frozen=True, slots=True)
class ExportedTrial:
    participation: Mapping[str, Participation] = field(default_factory=dict)  # by subject
    record: TrialRecord = NO_TRIAL
    time_zone: str = ""  # the study's own
    default_time_zone: str = ""  # that of the installation which exported it

    def added_to(self, study: StudyRecord) -> StudyRecord:
        subjects = tuple(
            replace(each, participation=self.participation.get(each.code, each.participation))
            for each in study.subjects
        )
        return replace(study, subjects=subjects, trial=self.record)


def trial_settings(study: StudyRecord, time_zone: str, default_time_zone: str) -> dict[str, Any]:
    recorded = {each.code: each.participation for each in study.subjects if each.participation != NOTHING_RECORDED}
    return {KEY: asdict(ExportedTrial(recorded, study.trial, time_zone, default_time_zone))}


def read_trial(settings: Mapping[str, Any], codes: set[str]) -> ExportedTrial:
    """`codes` are those of the table's subjects. An earlier release's export has no such part."""
    exported = read_as(ExportedTrial, settings.get(KEY, {}), f"{SETTINGS}: {KEY}")
    problems = [*_of_subjects(exported, codes), *_of_fields(exported.record), *_of_settings(exported)]
    if problems:
        raise InputError(*(f"{SETTINGS}: {KEY}: {problem}" for problem in problems))
    return exported


def _of_subjects(exported: ExportedTrial, codes: set[str]) -> Iterator[str]:
    for code in sorted({*exported.participation, *(each.subject for each in exported.record.entries)} - codes):
        yield f"subject {code} is not in the table"
    for code, each in exported.participation.items():
        if each.outcome and (each.outcome not in OUTCOMES or not each.outcome_on):
            yield f"subject {code}'s outcome must be one of {', '.join(OUTCOMES)}, with its date"
        if each.data_withdrawn and each.outcome is not Status.WITHDRAWN:
            yield f"subject {code} withdrew their data, but has not withdrawn"


def _of_fields(trial: TrialRecord) -> Iterator[str]:
    fields = {each.name: each for each in trial.fields}
    if len(fields) < len(trial.fields):
        yield "two fields have the same name"
    yield from (f"{each.column}: {problem}" for each in trial.fields for problem in problems_of_field(each))
    counts = Counter(each.place for each in trial.entries if not each.log)
    yield from (f"{place} has several entries" for place, count in counts.items() if count > 1)
    for entry in trial.entries:
        if len(entry.session) > LONGEST_LABEL:
            yield f"a session's name may have up to {LONGEST_LABEL} characters"
        if entry.test and (entry.log or not entry.session):
            yield f"{entry.place} cannot name a test: only a session's own entry can"
        for name, value in entry.values.items():
            own = fields.get(name)
            if not (own and own.log == entry.log and own.level in _levels_of(entry) and fits(own, value)):
                yield f"{entry.place} cannot have {value!r} in the field {name}"


def _levels_of(entry: EntryRecord) -> tuple[Level, ...]:
    return (Level.LOG,) if entry.log else (Level.VISIT, Level.TEST) if entry.session else (Level.SUBJECT,)


def _of_settings(exported: ExportedTrial) -> Iterator[str]:
    trial = exported.record
    for zone in (exported.time_zone, exported.default_time_zone, *(each.time_zone for each in trial.sites)):
        if zone and not is_zone(zone):
            yield f"{zone!r} is not a time zone"
    if len({each.name.casefold() for each in trial.sites if 0 < len(each.name) <= LONGEST_LABEL}) < len(trial.sites):
        yield f"each site needs a name of its own, of up to {LONGEST_LABEL} characters"
    months = trial.sphygmomanometer_months
    if months is not None and not 1 <= months <= MOST_SPHYGMOMANOMETER_MONTHS:
        yield f"sphygmomanometer_months must be from 1 to {MOST_SPHYGMOMANOMETER_MONTHS}"

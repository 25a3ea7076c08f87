"""The equipment that sessions were made with, from the ready form of that name."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from dateutil.relativedelta import relativedelta

from studies.validation.protocol.ready_forms import CALIBRATED_ON, EQUIPMENT, READY_FORMS
from studies.validation.protocol.records import StudyRecord
from studies.validation.protocol.trial import USUAL_SPHYGMOMANOMETER_MONTHS, Place, Value


@dataclass(frozen=True, slots=True)
class Use:
    item: str  # the field's name
    value: str
    sessions: int
    subjects: int


def overdue_since(values: Mapping[str, Value], day: date, months: int | None) -> date | None:
    """The day on which the sphygmomanometer's calibration was due, if that was before `day`."""
    if not (calibrated := values.get(CALIBRATED_ON.name)):
        return None
    due = date.fromisoformat(str(calibrated)) + relativedelta(months=months or USUAL_SPHYGMOMANOMETER_MONTHS)
    return due if due < day else None


def equipment_used(study: StudyRecord) -> list[Use]:
    if not (by_place := study.trial.values_by_place()):
        return []
    places = [Place(each.subject, each.label) for each in study.sessions if each.references or each.measurements]
    uses = []
    for field in READY_FORMS[EQUIPMENT]:
        subjects_of = defaultdict(list)
        for place in places:
            if value := by_place.get(place, {}).get(field.name):
                subjects_of[str(value)].append(place.subject)
        uses += [Use(field.name, value, len(own), len(set(own))) for value, own in sorted(subjects_of.items())]
    return uses


def overdue_sessions(study: StudyRecord) -> list[Place]:
    """Of those whose readings have a time."""
    by_place, months = study.trial.values_by_place(), study.trial.sphygmomanometer_months
    return [
        place
        for each in study.sessions
        if (place := Place(each.subject, each.label)) in by_place
        and (time := each.first_time)
        and overdue_since(by_place[place], time.date(), months)
    ]

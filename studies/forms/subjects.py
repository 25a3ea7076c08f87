from typing import Any

from django import forms

from studies.actions.corrections import version_of
from studies.formats.tables import cells
from studies.formats.tables.body_sizes import BODY_RANGES
from studies.formats.tables.subject_columns import AGE_RANGE_YEARS, ARM_RANGE_CM
from studies.forms.fields import ParsedField, ReasonField, condition_field, yes_no_field
from studies.models import Cuff, MemberRole, Study, Subject, User
from studies.validation.protocol.records import DBP_RANGE_MMHG, SBP_RANGE_MMHG, Role

_SEXES = {"": "Not recorded", "F": "Female", "M": "Male", "X": "Other"}


def _number(label: str, limits: tuple[float, float]) -> forms.FloatField:
    return forms.FloatField(label=label, required=False, min_value=limits[0], max_value=limits[1])


class SubjectForm(forms.Form):
    code = ParsedField(cells.subject_code, help_text="A code, never a name.")
    sex = forms.ChoiceField(choices=_SEXES, required=False)
    age = _number("Age", AGE_RANGE_YEARS)
    height_cm = _number("Height, cm", BODY_RANGES["height_cm"])
    weight_kg = _number("Weight, kg", BODY_RANGES["weight_kg"])
    arm_cm = _number("Arm, cm", ARM_RANGE_CM)
    cuff = forms.ModelChoiceField(Cuff.objects.none(), required=False, empty_label="None")
    hypertension = yes_no_field("History of hypertension", "Not recorded", "Yes", "No")
    skin_tone = ParsedField(
        lambda text: cells.optional_label(text) or "",
        required=False,
        help_text="On one scale for the whole study, such as Monk 4 or Fitzpatrick III.",
    )

    def __init__(self, data: Any, study: Study, **options: Any) -> None:
        super().__init__(data, **options)
        self.fields["cuff"].queryset = study.cuffs.order_by("least_arm_cm", "name")  # type: ignore[attr-defined]

    def clean(self) -> None:
        cuff, arm_cm = self.cleaned_data.get("cuff"), self.cleaned_data.get("arm_cm")
        if (
            {"cuff", "arm_cm"} & set(self.changed_data)
            and cuff
            and cuff.most_arm_cm
            and arm_cm
            and not cuff.as_record().fits(arm_cm)
        ):
            self.add_error("cuff", f"An arm of {arm_cm:g} cm is outside this cuff's range.")


class SubjectCorrectionForm(SubjectForm):
    reason = ReasonField(label="Reason for the correction")
    seen = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, data: Any, subject: Subject) -> None:
        super().__init__(
            data, subject.study, initial=vars(subject) | {"cuff": subject.cuff_id, "seen": version_of(subject)}
        )


class CandidateForm(forms.Form):
    sex = forms.ChoiceField(choices=_SEXES, required=False)
    age = _number("Age", AGE_RANGE_YEARS)
    arm_cm = _number("Arm, cm", ARM_RANGE_CM)
    sbp = _number("Entry SBP", SBP_RANGE_MMHG)
    dbp = _number("Entry DBP", DBP_RANGE_MMHG)


class ObserversForm(forms.Form):
    def __init__(self, data: Any, study: Study, **options: Any) -> None:
        super().__init__(data, **options)
        observers = User.objects.filter(memberships__study=study, memberships__role=MemberRole.OBSERVER, is_active=True)
        for seat in (1, 2) if study.uses_observers else ():
            self.fields[f"observer_{seat}"] = forms.ModelChoiceField(
                observers.order_by("username"), required=False, empty_label="Not named"
            )

    @property
    def observers(self) -> list[User]:
        return [user for seat in (1, 2) if (user := self.cleaned_data.get(f"observer_{seat}"))]


class StartSessionForm(ObserversForm):
    label = ParsedField(cells.subject_code, label="Visit")
    role = forms.ChoiceField(
        label="Purpose", choices={Role.TEST.value: "Test", Role.CALIBRATION.value: "Calibration (never scored)"}
    )
    condition = condition_field()
    from_paper = forms.BooleanField(required=False, label="Transcribing from paper", label_suffix="")

    def __init__(self, data: Any, subject: Subject) -> None:
        study = subject.study
        super().__init__(data, study)
        had = {each.label for each in subject.sessions.all() if not each.was_abandoned}
        extra = next(label for number in range(1, len(had) + 2) if (label := f"extra {number}") not in had)
        planned = {label: f"Day {day}" if study.visit_days else "The visit" for label, day in study.visits.items()}
        choices = [
            *((label, title) for label, title in planned.items() if label not in had),
            (extra, "An unplanned visit"),
        ]
        self.fields["label"].widget = forms.Select(choices=choices)
        self.order_fields(["label", "observer_1", "observer_2"])

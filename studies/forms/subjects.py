from typing import Any

from django import forms

from studies.actions.corrections import version_of
from studies.formats.tables import cells
from studies.formats.tables.body_sizes import BODY_RANGES
from studies.formats.tables.subject_columns import AGE_RANGE_YEARS, ARM_RANGE_CM
from studies.forms.fields import ParsedField, ReasonField, yes_no_field
from studies.models import Cuff, Site, Study, Subject
from studies.validation.protocol.records import DBP_RANGE_MMHG, SBP_RANGE_MMHG
from studies.validation.standards.iso_81060_2.cohort import is_too_young

_SEXES = {"": "Not recorded", "F": "Female", "M": "Male", "X": "Other"}


def _number(label: str, limits: tuple[float, float]) -> forms.FloatField:
    return forms.FloatField(label=label, required=False, min_value=limits[0], max_value=limits[1])


class SubjectForm(forms.Form):
    code = ParsedField(cells.subject_code, help_text="A code, never a name.")
    site = forms.ModelChoiceField(Site.objects.none(), empty_label="Choose")
    sex = forms.ChoiceField(choices=_SEXES, required=False)
    age = _number("Age", AGE_RANGE_YEARS)
    height_cm = _number("Height, cm", BODY_RANGES["height_cm"])
    weight_kg = _number("Weight, kg", BODY_RANGES["weight_kg"])
    arm_cm = _number("Arm, cm", ARM_RANGE_CM)
    cuff = forms.ModelChoiceField(Cuff.objects.none(), required=False, empty_label="None")
    hypertension = yes_no_field("History of hypertension", "Not recorded", "Yes", "No")
    pre_eclampsia = yes_no_field("Pre-eclampsia", "Not recorded", "Yes", "No")
    skin_tone = ParsedField(
        lambda text: cells.optional_label(text) or "",
        required=False,
        help_text="On one scale for the whole study, such as Monk 4 or Fitzpatrick III.",
    )
    reason = ReasonField(label="Why they take part at this age", required=False, widget=forms.HiddenInput)

    def __init__(self, data: Any, study: Study, **options: Any) -> None:
        super().__init__(data, **options)
        self.population = study.population
        self.fields["cuff"].queryset = study.cuffs.order_by("least_arm_cm", "name")  # type: ignore[attr-defined]
        if study.sites.exists():
            self.fields["site"].queryset = study.sites.all()  # type: ignore[attr-defined]
        else:
            del self.fields["site"]
        if study.population_name != "pregnancy":
            del self.fields["pre_eclampsia"]

    def clean(self) -> None:
        self._question_the_age()
        cuff, arm_cm = self.cleaned_data.get("cuff"), self.cleaned_data.get("arm_cm")
        if (
            {"cuff", "arm_cm"} & set(self.changed_data)
            and cuff
            and cuff.most_arm_cm
            and arm_cm
            and not cuff.as_record().fits(arm_cm)
        ):
            self.add_error("cuff", f"An arm of {arm_cm:g} cm is outside this cuff's range.")

    def _question_the_age(self) -> None:
        age = self.cleaned_data.get("age")
        if age is not None and is_too_young(age, self.population):
            self.fields["reason"].widget = forms.TextInput()
            if not self.cleaned_data.get("reason"):
                self.add_error("reason", f"{self._age_doubt(age)} Correct the age, or say why they take part.")

    def _age_doubt(self, age: float) -> str:
        return f"An age of {age:g} is too young for this study's population ({self.population.title})."


class SubjectCorrectionForm(SubjectForm):
    reason = ReasonField(label="Reason for the correction")
    seen = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, data: Any, subject: Subject) -> None:
        super().__init__(
            data,
            subject.study,
            initial=vars(subject) | {"cuff": subject.cuff_id, "site": subject.site_id, "seen": version_of(subject)},
        )
        self.fields["reason"] = self.fields.pop("reason")

    def _question_the_age(self) -> None:
        age = self.cleaned_data.get("age")
        if "age" in self.changed_data and age is not None and is_too_young(age, self.population):
            self.fields["age_is_right"] = forms.BooleanField(label="This age is right", label_suffix="")
            if not self.data.get("age_is_right"):
                self.add_error("age", self._age_doubt(age))


class CandidateForm(forms.Form):
    sex = forms.ChoiceField(choices=_SEXES, required=False)
    age = _number("Age", AGE_RANGE_YEARS)
    arm_cm = _number("Arm, cm", ARM_RANGE_CM)
    sbp = _number("Entry SBP", SBP_RANGE_MMHG)
    dbp = _number("Entry DBP", DBP_RANGE_MMHG)

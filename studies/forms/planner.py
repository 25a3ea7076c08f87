from typing import Any

from django import forms

from studies.validation.protocol.populations import GENERAL
from studies.validation.standards.iso_81060_2.planning import MOST_SUBJECTS

_MOST_TABLE_BYTES = 1_000_000


def _mmhg(label: str, least: float, help_text: str = "", *, required: bool = True) -> forms.FloatField:
    return forms.FloatField(
        label=f"{label}, mmHg", min_value=least, max_value=400, required=required, help_text=help_text
    )


def _subjects(label: str, **options: Any) -> forms.IntegerField:
    return forms.IntegerField(label=label, min_value=2, max_value=MOST_SUBJECTS, **options)


class _ErrorsForm(forms.Form):
    pressure = forms.ChoiceField(choices={"sbp": "SBP", "dbp": "DBP"})
    mean_error = _mmhg("Mean error", -400, "Device minus reference.")
    sd_error = _mmhg("SD of errors", 0)
    bp_mean = _mmhg("Mean of the references", 0, required=False)
    bp_sd = _mmhg("SD of the references", 0, required=False)


class SummaryForm(_ErrorsForm):
    subjects = _subjects("Subjects")
    mean_error = _mmhg("Mean error", -400, "Device minus reference.", required=False)
    sd_error = _mmhg("SD of errors", 0, required=False)
    rmse = _mmhg("RMSE", 0, "In place of the SD.", required=False)
    mad = _mmhg("Mean absolute difference", 0, "In place of either; the errors are taken as normal.", required=False)
    correlation = forms.FloatField(
        label="Correlation of error with reference",
        min_value=-1,
        max_value=1,
        required=False,
        help_text="Not the R of estimate with reference that papers print.",
    )
    bp_min = _mmhg("Lowest reference", 0, "With the highest, in place of their mean and SD.", required=False)
    bp_max = _mmhg("Highest reference", 0, required=False)
    field_order = [
        "pressure",
        "subjects",
        "mean_error",
        "sd_error",
        "rmse",
        "mad",
        "bp_mean",
        "bp_sd",
        "bp_min",
        "bp_max",
    ]

    def clean(self) -> None:
        given = {name for name, value in self.cleaned_data.items() if value is not None}
        if not (
            self.errors or {"mean_error", "sd_error"} <= given or ("sd_error" not in given and given & {"rmse", "mad"})
        ):
            raise forms.ValidationError("Give the errors' mean and SD, or their RMSE or mean absolute difference.")
        if not (self.errors or {"bp_mean", "bp_sd"} <= given or {"bp_min", "bp_max"} <= given):
            raise forms.ValidationError("Give the references' mean and SD, or the lowest and the highest.")


class PilotForm(_ErrorsForm):
    subjects = _subjects("Subjects planned", initial=GENERAL.subjects, help_text="With three pairs each.")
    subject_sd = _mmhg("SD of subjects' mean errors", 0, "As the report gives it for criterion 2.")
    pilot_subjects = _subjects("Subjects in the pilot", required=False, help_text="To allow for its uncertainty.")
    field_order = ["pressure", "subjects", "mean_error", "sd_error", "subject_sd", "pilot_subjects"]

    def clean(self) -> None:
        if not self.errors and (self.cleaned_data["bp_mean"] is None) != (self.cleaned_data["bp_sd"] is None):
            raise forms.ValidationError("Give both the mean and the SD of the references, or neither.")


class PublishedForm(forms.Form):
    table = forms.FileField(
        label="Table of studies",
        help_text="CSV or a workbook, with the columns study, pressure, subjects, mean_error, "
        "sd_error (or rmse or mad), and bp_mean with bp_sd or bp_min with bp_max. It is not stored.",
    )

    def clean_table(self) -> Any:
        if (table := self.cleaned_data["table"]).size > _MOST_TABLE_BYTES:
            raise forms.ValidationError("This file is over 1 MB; a table of summaries is far smaller.")
        return table

from typing import Any

from django import forms

from studies.models import Study


class MeasureForm(forms.Form):
    press = forms.RegexField(r"^[0-9a-f]{8,64}$", widget=forms.HiddenInput)  # the same for a press and its retries
    step = forms.CharField(required=False, max_length=40)  # the page offers it while the subject has one

    def __init__(self, study: Study, *arguments: Any) -> None:
        super().__init__(*arguments)
        models = study.frozen_models.order_by("-pk")
        self.fields["subject"] = forms.ModelChoiceField(
            study.subjects.filter(excluded_reason="").order_by("code"), empty_label="Choose"
        )
        self.fields["model"] = forms.ModelChoiceField(
            models, label="Frozen model", required=False, empty_label="None: only store", initial=models.first
        )

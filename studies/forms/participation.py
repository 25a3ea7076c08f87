"""Forms for a subject's consent, eligibility and outcome."""

from typing import Any

from django import forms
from django.utils import timezone

from studies.actions.corrections import version_of
from studies.actions.participation import possible_outcomes
from studies.formats.tables import cells
from studies.forms.fields import ParsedField, ReasonField, date_field
from studies.models import Subject, User
from studies.validation.protocol.participation import Status


class ConsentForm(forms.Form):
    version = ParsedField(cells.label, label="Version of the consent form")
    on = date_field("Signed on")
    taken_by = ParsedField(cells.label, label="Taken by")
    reason = ReasonField(label="Reason for the change", help_text="Such as consent to a new version.")
    seen = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, data: Any, subject: Subject, user: User) -> None:
        latest = subject.study.subjects.exclude(consent_on=None).order_by("consent_on", "pk").last()
        initial = {
            "version": subject.consent_version or (latest.consent_version if latest else ""),
            "on": subject.consent_on or timezone.localdate(),
            "taken_by": subject.consent_by or user.get_full_name() or str(user),
            "seen": version_of(subject),
        }
        super().__init__(data, initial=initial)
        if not subject.consent_on:
            del self.fields["reason"]


class EligibilityForm(forms.Form):
    def __init__(self, data: Any, subject: Subject) -> None:
        super().__init__(data, label_suffix="")
        self.criteria = {f"criterion_{number}": each for number, each in enumerate(subject.study.plan.eligibility, 1)}
        earlier = subject.eligibility or {}
        for name, criterion in self.criteria.items():
            self.fields[name] = forms.ChoiceField(
                label=criterion,
                choices={"yes": "Yes", "no": "No"},
                initial={True: "yes", False: "no", None: None}[earlier.get(criterion)],
                widget=forms.RadioSelect,
            )
        if earlier:
            self.fields["reason"] = ReasonField(label="Reason, if an answer changes", required=False)
        self.fields["seen"] = forms.CharField(widget=forms.HiddenInput, initial=version_of(subject))
        # The answers are posted by number, so they must be to the list that was shown.
        self.fields["plan_seen"] = forms.CharField(widget=forms.HiddenInput, initial=version_of(subject.study))

    @property
    def met(self) -> dict[str, bool]:
        return {criterion: self.cleaned_data[name] == "yes" for name, criterion in self.criteria.items()}


class OutcomeForm(forms.Form):
    outcome = forms.TypedChoiceField(coerce=Status)
    on = date_field("Date")
    reason = ReasonField(required=False, help_text="The report counts subjects by these words.")
    data_withdrawn = forms.BooleanField(
        required=False, label="They withdraw, and ask that none of their readings be used", label_suffix=""
    )

    def __init__(self, data: Any, subject: Subject) -> None:
        super().__init__(data, initial={"on": timezone.localdate()})
        choices = [(each.value, each.words.capitalize()) for each in possible_outcomes(subject)]
        self.fields["outcome"].choices = choices if len(choices) == 1 else [("", "Choose"), *choices]  # type: ignore[attr-defined]
        if Status.WITHDRAWN not in possible_outcomes(subject):
            del self.fields["data_withdrawn"]

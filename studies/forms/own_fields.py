"""Forms that define a study's own fields, and that take their values."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from django import forms

from studies.actions.corrections import version_of
from studies.formats.field_values import LONGEST_TEXT, parse_value
from studies.formats.tables import cells
from studies.forms.fields import ParsedField, ReasonField
from studies.models import FieldEntry, StudyField, Subject
from studies.models.field import DEFINITION
from studies.validation.protocol.trial import FieldKind, FieldRecord, Level, Value, value_text

_LEVELS = {Level.SUBJECT: "Each subject", Level.VISIT: "Each visit", Level.TEST: "Each test", Level.LOG: "A log"}


def _choices(text: str) -> tuple[str, ...]:
    return tuple(cells.label(line.strip()) for line in text.splitlines() if line.strip())


def _tick(label: str) -> forms.BooleanField:
    return forms.BooleanField(label=label, required=False, label_suffix="")


class FieldForm(forms.Form):
    title = ParsedField(cells.label)
    name = forms.CharField(max_length=40, help_text="Small letters, digits and _. Its column is field_NAME.")
    kind = forms.TypedChoiceField(coerce=FieldKind, choices={each.value: each.words.capitalize() for each in FieldKind})
    level = forms.TypedChoiceField(
        coerce=Level, label="Asked for", choices={each.value: title for each, title in _LEVELS.items()}
    )
    log = ParsedField(cells.label, required=False, help_text="Fields with the same log make one repeating form.")
    unit = ParsedField(cells.label, required=False, help_text="Of a number.")
    least = forms.FloatField(label="Least value", required=False)
    most = forms.FloatField(label="Greatest value", required=False)
    choices = ParsedField(
        _choices, required=False, max_length=5000, widget=forms.Textarea({"rows": 4}), help_text="One on each line."
    )
    is_required = _tick("Its form cannot be saved without it")
    is_subgroup = _tick("The report gives accuracy by its values")

    @property
    def record(self) -> FieldRecord:
        return FieldRecord(**{name: value for name, value in self.cleaned_data.items() if name in DEFINITION})


class FieldChangeForm(FieldForm):
    is_retired = _tick("Retired: no longer asked for; its values stay")
    reason = ReasonField(label="Reason for the change")
    seen = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, data: Any, field: StudyField) -> None:
        initial = asdict(field.as_record()) | {"choices": "\n".join(field.choices), "seen": version_of(field)}
        super().__init__(data, initial=initial)
        self.fields["name"].disabled = True


def value_fields(fields: Sequence[FieldRecord], values: Mapping[str, Value]) -> dict[str, forms.Field]:
    """By column."""
    return {
        each.column: ParsedField(
            partial(parse_value, each),
            label=each.label,
            required=each.is_required and not each.is_retired,
            initial=value_text(values.get(each.name)),
            widget=_widget(each),
        )
        for each in fields
    }


def _widget(field: FieldRecord) -> forms.Widget:
    if choices := ("yes", "no") if field.kind is FieldKind.YES_NO else field.choices:
        return forms.Select(choices=[("", "Not recorded"), *((each, each) for each in choices)])
    if field.kind is FieldKind.DATE:
        return forms.DateInput({"type": "date"})
    if field.kind is FieldKind.NUMBER:
        return forms.TextInput({"inputmode": "decimal", "placeholder": field.allowed})
    return forms.TextInput({"maxlength": LONGEST_TEXT})


class EntryForm(forms.Form):
    def __init__(
        self, data: Any, fields: Sequence[FieldRecord], subject: Subject, entry: FieldEntry | None = None
    ) -> None:
        super().__init__(data)
        self.own = fields
        self.fields |= value_fields(fields, entry.values if entry else {})
        if any(each.log for each in fields):
            sessions = subject.sessions.order_by("pk")
            self.fields["session"] = forms.ModelChoiceField(
                sessions, label="At a visit", required=False, empty_label="None", initial=entry and entry.session_id
            )
        if entry:
            self.fields["reason"] = ReasonField(label="Reason, if a value changes", required=False)
            self.fields["seen"] = forms.CharField(widget=forms.HiddenInput, initial=version_of(entry))

    @property
    def values(self) -> dict[str, Value | None]:
        return {each.name: self.cleaned_data[each.column] for each in self.own}

    def clean(self) -> None:
        for each in self.own:
            if self.fields[each.column].required and self.cleaned_data.get(each.column, "") is None:
                self.add_error(each.column, "This field is required.")

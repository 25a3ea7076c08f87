"""Form fields that read text exactly as a study table's cells are read, so that an export reads back the same."""

from collections.abc import Callable
from typing import Any

from django import forms

from studies.errors import InputError
from studies.formats.tables import cells
from studies.formats.tables.grid import clean_cell
from studies.formats.tables.recording_columns import parse_channel_kinds
from studies.validation.protocol.zones import zone_names


class ParsedField(forms.CharField):
    def __init__(self, parse: Callable[[str], Any], **options: Any) -> None:
        super().__init__(**options)
        self.parse = parse

    def clean(self, value: Any) -> Any:
        try:
            return self.parse(clean_cell(super().clean(value)))
        except InputError as error:
            raise forms.ValidationError(str(error)) from error


class ReasonField(forms.CharField):
    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=500, **options)


def date_field(label: str, **options: Any) -> forms.DateField:
    widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")
    return forms.DateField(label=label, input_formats=["%Y-%m-%d"], widget=widget, **options)


def zone_field(help_text: str) -> ParsedField:
    def parse(text: str) -> str:
        names = {name.casefold(): name for name in zone_names()}
        if text and text.casefold().replace(" ", "_") not in names:
            raise InputError(f"{text!r} is not a time zone such as Europe/Berlin or America/New_York.")
        return names.get(text.casefold().replace(" ", "_"), "")

    widget = forms.TextInput({"placeholder": "Europe/Berlin"})
    return ParsedField(parse, required=False, max_length=100, widget=widget, help_text=help_text)


def channel_kinds_field() -> ParsedField:
    return ParsedField(
        parse_channel_kinds,
        required=False,
        label="Channel kinds",
        help_text="Only for unusual names, as in chest=ecg; led1=ppg.",
    )


def yes_no_field(label: str, unknown: str, yes: str, no: str) -> forms.NullBooleanField:
    widget = forms.NullBooleanSelect()
    widget.choices = [("unknown", unknown), ("true", yes), ("false", no)]
    return forms.NullBooleanField(label=label, widget=widget)


def condition_field() -> ParsedField:
    """Its page includes parts/conditions.html, which offers the usual ones."""
    return ParsedField(
        lambda text: (cells.optional_label(text) or "static").lower(),
        initial="static",
        widget=forms.TextInput({"list": "conditions"}),
    )

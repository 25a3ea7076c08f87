import hashlib
from typing import Any

from django import forms

from studies.formats.tables.encodings import ENCODINGS
from studies.formats.tables.grid import Grid
from studies.formats.tables.headers import COLUMNS, JOINED_COLUMNS, map_headers
from studies.formats.tables.times import DATE_ORDERS
from studies.forms.studies import NamingForm
from studies.validation.protocol.protocols import PROTOCOLS


class ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesForm(forms.Form):
    table = forms.FileField(
        label="Study table",
        help_text="CSV, TSV, xlsx, xls or ods; or the zip of an exported study, which is imported at once.",
    )
    recordings = forms.Field(
        required=False,
        widget=ManyFilesInput,
        help_text="The waveform files that the table names, if any. Put more than 150 in one zip.",
    )


class NewStudyFilesForm(FilesForm, NamingForm):
    field_order = ["title", "slug", "table", "recordings"]


class MappingForm(forms.Form):
    protocol = forms.ChoiceField(
        required=False,
        choices={"": "Sequential if the table has steps, else paired"} | {name: name for name in PROTOCOLS},
    )
    date_order = forms.ChoiceField(required=False, choices={"": "As the dates show", **DATE_ORDERS})
    encoding = forms.ChoiceField(required=False, choices={"": "As the file shows", **ENCODINGS})

    def __init__(self, data: Any, grid: Grid) -> None:
        super().__init__(data)
        self.grid = grid
        self.guesses = [meaning.column if meaning else "" for meaning in map_headers(grid, {})]
        for index, guess in enumerate(self.guesses):
            choices = {"": "Leave out"} | {name: name for name in [*COLUMNS, *JOINED_COLUMNS, guess] if name}
            self.fields[f"column_{index}"] = forms.ChoiceField(
                label=grid.header[index], choices=choices, required=False, initial=guess
            )

    @property
    def columns(self) -> list[tuple[forms.BoundField, list[str]]]:
        """Each headed column's choice, with its first values."""
        return [
            (
                self[f"column_{index}"],
                [cells[index] for _, cells in self.grid.rows[:200] if cells[index:] and cells[index]][:3],
            )
            for index, header in enumerate(self.grid.header)
            if header
        ]

    def options(self) -> dict[str, Any]:
        if not self.is_valid():
            return {"protocol": None}
        given = self.cleaned_data
        return {
            "protocol": given["protocol"] or None,
            "date_order": given["date_order"] or None,
            "encoding": given["encoding"] or None,
            "columns": {header: given[f"column_{index}"] for index, header in enumerate(self.grid.header) if header},
        }

    @property
    def choices_digest(self) -> str:
        """The page posts this back, to show which choices its preview was made with."""
        return hashlib.sha256(repr([field.value() or "" for field in self]).encode()).hexdigest()[:16]

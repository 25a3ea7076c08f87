import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django import forms
from django.forms.utils import flatatt
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from studies.errors import InputError
from studies.formats.tables.choices import NO_CHOICES, Choices
from studies.formats.tables.codings import MEANINGS, Coding, code_of, decoded, open_codes
from studies.formats.tables.encodings import ENCODINGS
from studies.formats.tables.grid import Grid
from studies.formats.tables.headers import COLUMNS, JOINED_COLUMNS, field_column_for
from studies.formats.tables.mapping import TableMapping, map_table
from studies.formats.tables.stems import is_of_a_reading
from studies.formats.tables.times import DATE_ORDERS
from studies.forms.studies import NamingForm
from studies.validation.protocol.protocols import PROTOCOLS

# Django takes 1,000 fields in a request.
_MOST_COLUMNS, _MOST_CODES = 600, 30
_APART, _MISSING = "(apart)", "NA"


class ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesForm(forms.Form):
    table = forms.FileField(
        label="Study table",
        help_text="CSV, TSV, a workbook, or an SPSS, Stata or SAS file; or the zip of an exported study, which is "
        "imported at once.",
    )
    recordings = forms.Field(
        required=False,
        widget=ManyFilesInput,
        help_text="The waveform files that the table names, if any. Put more than 150 in one zip.",
    )


class NewStudyFilesForm(FilesForm, NamingForm):
    field_order = ["title", "slug", "table", "recordings"]


class _PlainSelect(forms.Select):
    """Django renders a template for each option, which takes seconds for an export with hundreds of columns."""

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        choices = ((key, " selected" if key == value else "", label) for key, label in self.choices)
        options = format_html_join("", '<option value="{}"{}>{}</option>', choices)
        return format_html('<select name="{}"{}>{}</select>', name, flatatt(attrs or {}), options)


@dataclass(frozen=True, slots=True)
class _Question:
    """What one column means, or a family of numbered ones."""

    field: str
    title: str
    indices: list[int]

    def answer_in(self, mapping: TableMapping) -> str:
        return mapping.column(self.indices[0])


class MappingForm(forms.Form):
    protocol = forms.ChoiceField(
        required=False,
        choices={"": "Sequential if the table has steps, else paired"} | {name: name for name in PROTOCOLS},
    )
    date_order = forms.ChoiceField(required=False, choices={"": "As the dates show", **DATE_ORDERS})
    encoding = forms.ChoiceField(required=False, choices={"": "As the file shows", **ENCODINGS})

    def __init__(self, data: Any, grid: Grid, remembered: Choices = NO_CHOICES) -> None:
        self.answers = None if data is None else data.copy()
        super().__init__(self.answers)
        self.grid, self.titles = grid, grid.titles
        self.recalled, self.not_recalled = remembered.split(grid)
        self.guess = map_table(grid, {})
        try:
            initial = map_table(grid, self.recalled.columns) if self.recalled.columns else self.guess
        except InputError:  # the same header stood for something else
            self.recalled, initial = NO_CHOICES, self.guess
        questions = self._questions()
        self.questions = sorted(questions, key=lambda each: not each.answer_in(initial))[:_MOST_COLUMNS]
        self.questions.sort(key=lambda each: each.indices)
        self.unlisted = len(questions) - len(self.questions)
        for question in self.questions:
            self._add_column_field(question, question.answer_in(initial))
        self.chosen_columns, self.mapping = self._chosen_columns()
        self.codes: dict[str, dict[str, str]] = {}  # from a column's title to each code's field
        self._add_code_fields()

    @property
    def columns(self) -> list[tuple[forms.BoundField, str, list[str]]]:
        """Each question's choice, with what the file says of its columns and their first values."""
        rows = []
        for question in self.questions:
            first, last = question.indices[0], question.indices[-1]
            about = self.grid.labels.get(first, "") if not self.grid.header_row else ""
            if first != last:
                about = f"{len(question.indices)} columns, {self.grid.header[first]} to {self.grid.header[last]}"
            values = [cells[first][:120] for _, cells in self.grid.rows[:200] if cells[first:] and cells[first]]
            rows.append((self[question.field], about, values[:3]))
        return rows

    @property
    def codings(self) -> dict[str, list[forms.BoundField]]:
        return {title: [self[name] for name in fields.values()] for title, fields in self.codes.items()}

    def options(self) -> dict[str, Any]:
        given = self.cleaned_data if self.is_valid() else {}
        return {
            "protocol": given.get("protocol") or None,
            "date_order": given.get("date_order") or None,
            "encoding": given.get("encoding") or None,
            "columns": self.chosen_columns,
            "codings": self._chosen_codings(),
            "remembered": self.not_recalled,
        }

    @property
    def choices_digest(self) -> str:
        """The page posts this back, to show which choices its preview was made with."""
        return hashlib.sha256(repr([field.value() or "" for field in self]).encode()).hexdigest()[:16]

    def _questions(self) -> list[_Question]:
        questions = []
        for stem in (each for each in self.guess.stems if len(each.places) > 1):
            indices = sorted(stem.places)
            name = f"stem_{indices[0]}"
            if self.is_bound:
                is_apart = self.data.get(name, _APART if f"column_{indices[0]}" in self.data else "") == _APART
            else:
                is_apart = any(self.titles[index] in self.recalled.columns for index in indices)
            if not is_apart:
                questions.append(_Question(name, stem.pattern, indices))
        together = {index for question in questions for index in question.indices}
        headed = ((index, header) for index, header in enumerate(self.titles) if header and index not in together)
        return questions + [_Question(f"column_{index}", header, [index]) for index, header in headed]

    def _add_column_field(self, question: _Question, initial: str) -> None:
        is_stem = len(question.indices) > 1
        names = [name for name in [*COLUMNS, *JOINED_COLUMNS] if not is_stem or is_of_a_reading(name)]
        if not is_stem:
            names.append(field_column_for(question.title))
        choices = {"": "Leave out"} | {name: name for name in [*names, question.answer_in(self.guess), initial] if name}
        if is_stem:
            choices[_APART] = "Ask for each column"
        self.fields[question.field] = forms.ChoiceField(
            label=question.title, choices=choices, required=False, initial=initial, widget=_PlainSelect
        )
        if self.answers is not None and question.field not in self.answers:  # it was not on the last page
            self.answers[question.field] = initial

    def _answer(self, name: str) -> str:
        field, value = self.fields[name], self[name].value() or ""
        return value.strip() if not isinstance(field, forms.ChoiceField) or field.valid_value(value) else ""

    def _chosen_columns(self) -> tuple[dict[str, str], TableMapping]:
        """The fewest choices that give what the page shows. So the reader's own doubts are still told."""
        answers = [(question, self._answer(question.field)) for question in self.questions]
        chosen: dict[str, str] = {}
        mapping = self.guess
        twice = {self.titles[index] for index in mapping.meanings if self.titles[index] != self.grid.header[index]}
        while True:
            # Somebody who was asked, and left the choice as it stood, has answered.
            asked = twice | {stem.pattern for stem in mapping.asked_stems} if self.is_bound else set()
            more = {
                question.title: answer
                for question, answer in answers
                if question.title not in chosen and (answer != question.answer_in(mapping) or question.title in asked)
            }
            if not more:
                return chosen, mapping
            chosen |= more
            mapping = map_table(self.grid, chosen)

    def _add_code_fields(self) -> None:
        labelled = decoded(self.grid, self.mapping, {})
        indices_of: dict[str, list[int]] = {}
        for index in sorted(self.mapping.meanings):
            indices_of.setdefault(self.mapping.title(self.grid, index), []).append(index)
        for title, indices in indices_of.items():
            column = self.mapping.column(indices[0])
            earlier = {code_of(code): meaning for code, meaning in self.recalled.codings.get(title, {}).items()}
            values = {text for index in indices for text in labelled.values(index)}
            codes = open_codes(column, values)[:_MOST_CODES]
            present = {code_of(text) for index in indices for text in self.grid.values(index)} if earlier else set()
            for number, code in enumerate(dict.fromkeys([*codes, *filter(present.__contains__, earlier)])):
                name = self.codes.setdefault(title, {})[code] = f"code_{indices[0]}_{number}"
                self.fields[name] = _code_field(column, code, (earlier[code] or _MISSING) if code in earlier else "")

    def _chosen_codings(self) -> Mapping[str, Coding]:
        codings = {}
        for title, fields in self.codes.items():
            earlier = self.recalled.codings.get(title, {})
            absent = {code: meaning for code, meaning in earlier.items() if code_of(code) not in fields}
            answers = {code: answer for code, name in fields.items() if (answer := self._answer(name))}
            codings[title] = absent | {code: "" if answer == _MISSING else answer for code, answer in answers.items()}
        return {title: coding for title, coding in codings.items() if coding}


def _code_field(column: str, code: str, initial: str) -> forms.Field:
    label = f"{code[:40]} means"
    if column not in MEANINGS:
        return forms.CharField(label=label, required=False, initial=initial, max_length=64)
    meanings = {name: name for name in [*MEANINGS[column], initial] if name}
    choices = {"": "Choose"} | meanings | {_MISSING: "not known"}
    return forms.ChoiceField(label=label, required=False, initial=initial, choices=choices)

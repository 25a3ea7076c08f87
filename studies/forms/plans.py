"""A study's plan as rows to edit, one for each test of each visit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from django import forms

from studies.formats.tables import cells
from studies.forms.fields import ParsedField, ReasonField
from studies.validation.protocol.kinds import PROCEDURES, Kind
from studies.validation.protocol.plans import LONGEST_NAME, MOST_DAYS, MOST_PAIRS, Plan, PlannedTest, Visit
from studies.validation.protocol.populations import PAIRS_EACH
from studies.validation.standards.registry import STANDARDS

_MOST_ROWS = 100


def _count(label: str, most: int, *, required: bool = False) -> forms.IntegerField:
    return forms.IntegerField(label=label, required=required, min_value=0, max_value=most)


def _mark(label: str) -> forms.FloatField:
    return forms.FloatField(label=label, required=False, min_value=0.1, max_value=50)


class RowForm(forms.Form):
    order = forms.FloatField(label="Order", required=False, min_value=0, max_value=1000)
    visit = ParsedField(cells.subject_code, label="Visit", max_length=LONGEST_NAME)
    day = _count("Day", MOST_DAYS, required=True)
    window_days = _count("Window, ± days", MOST_DAYS)
    kind = forms.ChoiceField(
        label="Test", choices={"": "", **{kind.value: each.title for kind, each in PROCEDURES.items()}}
    )
    name = ParsedField(cells.optional_label, label="Its own name", required=False, max_length=LONGEST_NAME)
    pairs = _count("Pairs", MOST_PAIRS)
    rest_pairs = _count("Pairs at rest first", MOST_PAIRS)
    subjects = _count("Subjects", 30_000)
    most_mean_error = _mark("Own mark: mean")
    most_sd = _mark("Own mark: SD")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for field in self.fields.values():
            field.widget.attrs["aria-label"] = field.label

    @property
    def test(self) -> PlannedTest:
        given = self.cleaned_data
        return PlannedTest(
            given["name"] or given["kind"],
            Kind(given["kind"]),
            PAIRS_EACH if given["pairs"] is None else given["pairs"],
            given["rest_pairs"] or 0,
            given["subjects"] or 0,
            given["most_mean_error"],
            given["most_sd"],
        )


class BaseRows(forms.BaseFormSet):
    @classmethod
    def get_deletion_widget(cls) -> Any:
        return forms.CheckboxInput({"aria-label": "Remove"})

    @property
    def kept(self) -> list[Any]:
        rows = [each for each in self.forms if each.cleaned_data and each not in self.deleted_forms]
        return sorted(rows, key=lambda each: (each.cleaned_data["day"], each.cleaned_data["order"] or _MOST_ROWS))

    def clean(self) -> None:
        if any(self.errors):
            return
        timing: dict[str, tuple[int, int | None]] = {}
        for given in (each.cleaned_data for each in self.kept):
            own = given["day"], given["window_days"]
            if timing.setdefault(given["visit"], own) != own:
                raise forms.ValidationError(f"Give visit {given['visit']} the same day and window on all its rows.")

    @property
    def visits(self) -> tuple[Visit, ...]:
        visits: dict[str, Visit] = {}
        for row in self.kept:
            given = row.cleaned_data
            visit = visits.get(given["visit"]) or Visit(given["visit"], given["day"], (), given["window_days"])
            visits[visit.name] = replace(visit, tests=(*visit.tests, row.test))
        return tuple(visits.values())


Rows = forms.formset_factory(RowForm, BaseRows, extra=3, can_delete=True, max_num=_MOST_ROWS, validate_max=True)


def rows_of(plan: Plan) -> Iterator[dict[str, Any]]:
    """A study without tests is offered the ones that its visits stand for."""
    for visit in plan.visits:
        for order, test in enumerate(visit.tests, 1):
            kind = Kind.FOLLOW_UP if visit.day and not test.name else test.kind
            yield vars(test) | {
                "order": order,
                "visit": visit.name,
                "day": visit.day,
                "window_days": visit.window_days,
                "kind": kind.value,
                "name": "" if test.name == kind else test.name,
                "rest_pairs": test.rest_pairs or None,
                "subjects": test.subjects or None,
            }


class PlanForm(forms.Form):
    standards = forms.MultipleChoiceField(
        label="Standards that the report applies",
        required=False,
        choices={id: each.title for id, each in STANDARDS.items()},
        widget=forms.CheckboxSelectMultiple,
    )
    reason = ReasonField(label="Reason for the amendment", required=False)
    seen = forms.CharField(widget=forms.HiddenInput)

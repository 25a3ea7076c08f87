"""Forms that start a session, correct it, and complete its 24-hour test."""

from datetime import datetime
from typing import Any

from django import forms
from django.utils import timezone

from studies.actions.corrections import version_of
from studies.actions.upload_targets import spells_label
from studies.boards.entries import last_equipment, overdue_warning
from studies.boards.visits import visit_rows, why_outside_window
from studies.formats.tables import cells
from studies.formats.tables.times import DATE_ORDERS
from studies.forms.fields import ParsedField, ReasonField, condition_field
from studies.forms.own_fields import value_fields
from studies.loading import load_fields
from studies.models import MemberRole, Session, Study, Subject, User
from studies.validation.protocol.kinds import PROCEDURES
from studies.validation.protocol.plans import PlannedTest, Visit
from studies.validation.protocol.ready_forms import EQUIPMENT, READY_FORMS
from studies.validation.protocol.records import Role, sleep_from_json
from studies.validation.protocol.trial import Value

_MOST_SLEEPS = 3


def visit_title(study: Study, visit: Visit) -> str:
    if study.planned:
        return f"{visit.title}: {', '.join(test.title for test in visit.tests)}"
    return f"Day {visit.day}" if study.visit_days else "The visit"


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
    test = forms.ChoiceField(label="For an unplanned visit, its test", required=False)
    role = forms.ChoiceField(
        label="Purpose", choices={Role.TEST.value: "Test", Role.CALIBRATION.value: "Calibration (never scored)"}
    )
    condition = condition_field()
    from_paper = forms.BooleanField(required=False, label="Transcribing from paper", label_suffix="")
    reason = ReasonField(label="Why it is made today", required=False, widget=forms.HiddenInput)

    def __init__(self, data: Any, subject: Subject, visit: str = "") -> None:
        study, self.subject = subject.study, subject
        last = Session.objects.filter(subject__study=study).exclude(first_observer=None).order_by("started_at").last()
        initial: dict[str, Any] = {f"observer_{seat}": each for seat, each in (last.observers if last else {}).items()}
        initial["from_paper"] = bool(subject.outcome)
        to_come = visit_rows(study, subject)[0].to_come
        due = [cell.visit.name for cell in to_come if cell.is_due]
        super().__init__(data, study, initial=initial | {"label": visit or (due[-1] if due else None)})
        had = set(subject.sessions.values_list("label", flat=True))
        extra = next(label for number in range(1, len(had) + 2) if (label := f"extra {number}") not in had)
        choices = [(cell.visit.name, visit_title(study, cell.visit)) for cell in to_come]
        self.fields["label"].widget = forms.Select(choices=[*choices, (extra, "An unplanned visit")])
        if study.planned:
            tests = {name: test.title for name, test in study.plan.tests.items()}
            others = {kind.value: each.title for kind, each in PROCEDURES.items() if kind not in tests}
            self.fields["test"].choices = {"": "As planned", **tests, **others}  # type: ignore[attr-defined]
        for name in ("role", "condition") if study.planned else ("test",):
            del self.fields[name]
        defined = {each.name: each for each in load_fields(study)}
        self.asked = [own for each in READY_FORMS[EQUIPMENT] if not (own := defined.get(each.name, each)).is_retired]
        self.fields |= value_fields(self.asked, equipment := last_equipment(subject))
        self.warning = overdue_warning(study, equipment)
        self.order_fields(["label", "observer_1", "observer_2"])

    @property
    def equipment(self) -> dict[str, Value | None]:
        return {each.name: self.cleaned_data[each.column] for each in self.asked}

    def clean(self) -> None:
        given = self.cleaned_data
        if given.get("test") and self.subject.study.plan.visit(given.get("label", "")):
            self.add_error("test", "A planned visit has its own tests. Choose an unplanned visit for this one.")
        doubt = "" if given.get("from_paper") else why_outside_window(self.subject, given.get("label", ""))
        if doubt:
            self.fields["reason"].widget = forms.TextInput()
            if not given.get("reason"):
                self.add_error("reason", f"{doubt} Choose another visit, or say why it is made today.")

    @property
    def tests(self) -> list[PlannedTest]:
        test = self.subject.study.plan.find_test(self.cleaned_data.get("test") or "")
        return [test] if test else []


class SessionCorrectionForm(forms.Form):
    subject = forms.CharField(label="Subject's code")
    label = ParsedField(cells.subject_code, label="Visit")
    reason = ReasonField(label="Reason for the correction")
    seen = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, data: Any, session: Session) -> None:
        self.study = study = session.subject.study
        super().__init__(
            data, initial={"subject": session.subject.code, "label": session.label, "seen": version_of(session)}
        )
        self.fields["label"].help_text = f"Planned: {', '.join(visit.name for visit in study.plan.visits)}."

    def clean_label(self) -> str:
        typed, plan = self.cleaned_data["label"], self.study.plan
        if typed == self.initial["label"] or plan.visit(typed):
            return typed
        return next((visit.name for visit in plan.visits if spells_label(typed, visit.name)), typed)

    def clean_subject(self) -> Subject:
        if subject := self.study.subjects.filter(code=self.cleaned_data["subject"]).first():
            return subject
        raise forms.ValidationError("No subject has this code.")


class MonitorFileForm(forms.Form):
    file = forms.FileField(label="The monitor's readings", help_text="A table with the columns time, SBP and DBP.")
    date_order = forms.ChoiceField(
        label="Dates such as 01/02/2026",
        required=False,
        choices={"": "Ask if unclear", **{each: each for each in DATE_ORDERS}},
    )


class DiaryForm(forms.Form):
    reason = ReasonField(label="Reason for the change", required=False)

    def __init__(self, data: Any, session: Session) -> None:
        super().__init__(data, label_suffix="")
        spans = sleep_from_json(session.sleep)
        for number in range(_MOST_SLEEPS):
            for side, (name, label) in enumerate((("asleep", "Fell asleep"), ("awake", "Woke"))):
                self.fields[f"{name}_{number}"] = forms.DateTimeField(
                    label=f"{label} again" if number else label,
                    required=not number,
                    help_text=timezone.get_current_timezone_name(),
                    initial=f"{timezone.localtime(spans[number][side]):%Y-%m-%dT%H:%M}"
                    if number < len(spans)
                    else None,
                    widget=forms.DateTimeInput({"type": "datetime-local"}),
                )
        reason = self.fields.pop("reason")
        if spans:
            self.fields["reason"] = reason

    def clean(self) -> None:
        if not self.errors and any(bool(asleep) != bool(awake) for asleep, awake in self._typed):
            raise forms.ValidationError("Give both the time of falling asleep and that of waking.")

    @property
    def _typed(self) -> list[tuple[datetime, datetime]]:
        return [(self.cleaned_data[f"asleep_{n}"], self.cleaned_data[f"awake_{n}"]) for n in range(_MOST_SLEEPS)]

    @property
    def sleep(self) -> list[tuple[datetime, datetime]]:
        return [span for span in self._typed if all(span)]

"""The form for a whole paper session. Each row is checked by the bedside's own form."""

import hashlib
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any

from django import forms
from django.conf import settings

from studies.actions.transcription import PaperReading, PaperTest
from studies.forms.entries import EntryForm
from studies.forms.fields import ReasonField
from studies.models import Session
from studies.paper.worksheets import step_title
from studies.validation.protocol.guide import MOST_ATTEMPTS, Turn
from studies.validation.protocol.kinds import Noted
from studies.validation.protocol.records import Arm
from studies.validation.protocol.references import why_apart
from studies.validation.protocol.scripts import Script, Step

_CLOCK = forms.TimeField(
    required=False,
    input_formats=("%H:%M", "%H:%M:%S"),
    error_messages={"invalid": "Write the time as 09:30, or as 09:30:15."},
)
_PAST_MIDNIGHT = timedelta(hours=12)  # a time this far before the one above it is the next day's
_FIELDS_FOR_REPEATS = 100


@dataclass(slots=True)
class Row:
    key: str  # its inputs' names begin with this
    step: Step
    title: str
    is_repeat: bool
    sources: dict[str, str]  # as EntryForm takes them
    noted: tuple[Noted, ...]
    offers_cuffs: bool
    typed: dict[str, str] = field(default_factory=dict)
    may_repeat: bool = False
    is_new: bool = False  # its button has just added it
    problems: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    reading: PaperReading | None = None

    @property
    def pressure_names(self) -> list[str]:
        return [prefix + name for prefix in self.sources for name in ("sbp", "dbp")]

    @property
    def names(self) -> list[str]:
        """Of its inputs. A cuff is always chosen, so it does not make a row filled."""
        recording = ["recording"] if self.step.letter == "T" else []
        return ["time", *self.pressure_names, *(each.name for each in self.noted), "failure", *recording]

    @property
    def is_filled(self) -> bool:
        return any(self.typed[name] for name in self.names)

    @property
    def pressure_inputs(self) -> list[tuple[str, str, str]]:
        """The name, label and text of each."""
        labels = [f"{title} {name}" for title in self.sources.values() for name in ("SBP", "DBP")]
        return [(name, label, self.typed[name]) for name, label in zip(self.pressure_names, labels, strict=True)]

    @property
    def noted_inputs(self) -> list[tuple[str, str, str]]:
        return [(each.name, each.title, self.typed[each.name]) for each in self.noted]


@dataclass(frozen=True, slots=True)
class GridTest:
    script: Script
    rows: list[Row]
    noted: tuple[Noted, ...]
    cut_short: forms.BoundField | None


class GridForm(forms.Form):
    day = forms.DateField(label="Date of the visit", required=False, widget=forms.DateInput({"type": "date"}))
    first_arm = forms.ChoiceField(
        label="First side of the reference", choices={"": "", **{each.value: each.value for each in Arm}}
    )
    ended_early = ReasonField(label="If the session ended early, why", required=False)

    def __init__(self, data: Any, session: Session) -> None:
        super().__init__(data, label_suffix="", use_required_attribute=False)
        self.study, self.confirmation = session.subject.study, ""
        if not self.study.protocol.swaps_arms:
            del self.fields["first_arm"]
        self.tests = [self._test(Script(self.study.protocol, test, index)) for index, test in enumerate(session.tests)]

    @property
    def rows(self) -> list[Row]:
        return [row for test in self.tests for row in test.rows]

    @property
    def is_too_large(self) -> bool:
        """The server would refuse the post, and with it all that was typed."""
        inputs = sum(len(row.names) + row.offers_cuffs for row in self.rows if not row.is_repeat)
        return inputs + _FIELDS_FOR_REPEATS > settings.DATA_UPLOAD_MAX_NUMBER_FIELDS

    @property
    def paper_tests(self) -> list[PaperTest]:
        return [
            PaperTest(
                [row.reading for row in test.rows if row.reading],
                self.cleaned_data[test.cut_short.name] if test.cut_short else "",
            )
            for test in self.tests
        ]

    def _test(self, script: Script) -> GridTest:
        noted = script.test.procedure.noted if script.test.name else ()
        if not script.steps:
            return GridTest(script, [], noted, None)
        name = f"cut_short_{script.index}"
        self.fields[name] = ReasonField(label="If this test was skipped or cut short, why", required=False)
        return GridTest(
            script, [row for step in script.steps for row in self._attempts(script, step, noted)], noted, self[name]
        )

    def _attempts(self, script: Script, step: Step, noted: tuple[Noted, ...]) -> list[Row]:
        """The first, each repeat that the post holds, and one more if its button was pressed."""
        is_test = step.letter == "T"
        rows: list[Row] = []
        if is_test:
            sources = {"device_": "Device"}
        elif self.study.uses_observers:
            sources = {"observer_1_": "Observer 1", "observer_2_": "Observer 2"}
        else:
            sources = {"": "Reference"}
        offers_cuffs = bool(script.test.name) and "" in sources
        for attempt in range(MOST_ATTEMPTS):
            key = f"{script.index}-{step.letter}{step.number}-{attempt}"
            if rows and f"{key}-time" not in self.data and self.data.get("repeat") != rows[-1].key:
                rows[-1].may_repeat = True
                break
            title = f"{step_title(script, step)}, repeat {attempt}" if attempt else step_title(script, step)
            row = Row(key, step, title, attempt > 0, sources, noted if is_test else (), offers_cuffs)
            row.typed = {name: self.data.get(f"{key}-{name}", "").strip() for name in row.names}
            row.typed["cuff"] = self.data.get(f"{key}-cuff", self.study.reference_kind)
            row.is_new = bool(rows) and self.data.get("repeat") == rows[-1].key
            rows.append(row)
        return rows

    def clean(self) -> None:
        day, previous = self.cleaned_data.get("day"), None
        filled = [row for row in self.rows if row.is_filled]
        if not day and "day" not in self.errors and any(row.typed["time"] for row in filled):
            self.add_error("day", "Give the date that the times belong to.")
        if day and filled and not any(row.typed["time"] for row in filled):
            self.add_error("day", "A date is kept only as part of a time. Give the first reading's time, or no date.")
        for row in filled:
            previous = self._read(row, day, previous) or previous
        for test in self.tests:
            self._doubt_unrepeated(test)
        if count := sum(bool(row.problems) for row in filled):
            self.add_error(None, f"Mend the {'row' if count == 1 else f'{count} rows'} marked below.")
        elif doubts := [f"{row.key} {row.typed} {doubt}" for row in filled for doubt in row.doubts]:
            self.confirmation = hashlib.sha256(repr(doubts).encode()).hexdigest()
            if self.data.get("confirmed") != self.confirmation:
                self.add_error(None, "Check the rows marked below against the sheets, then confirm.")

    def _read(self, row: Row, day: date | None, previous: datetime | None) -> datetime | None:
        """Leaves its reading, problems and doubts on the row, and returns its time."""
        step, is_test = row.step, row.step.letter == "T"
        try:
            clock = _CLOCK.clean(row.typed["time"])
        except forms.ValidationError as error:
            row.problems, clock = list(error.messages), None
        taken = _moment(day, clock, previous) if day and clock is not None else ""
        data = row.typed | {"turn": Turn(step.letter, step.number, 0).token, "time": str(taken)}
        form = EntryForm(data, row.sources, optional=is_test, noted=row.noted, offers_cuffs=row.offers_cuffs)
        form.previous_time = previous
        for name, problems in form.errors.items():
            label = form.fields[name].label if name in form.fields else ""
            row.problems += [f"{label}: {each}" if label else str(each) for each in problems if name != "confirmed"]
        given = form.cleaned_data
        if is_test and not (row.problems or form.pressures or given["failure"] or row.typed["recording"]):
            row.problems.append("Type the device's SBP and DBP, or tick a recording alone, or say why it failed.")
        if not row.problems:
            row.doubts += [form.question] if form.question else []
            pressures, cuff = list(form.pressures.values()), given.get("cuff", "")
            row.reading = PaperReading(
                step.letter, step.number, pressures, given["time"], given["failure"], form.noted, cuff
            )
        return given.get("time")

    def _doubt_unrepeated(self, test: GridTest) -> None:
        """A slip in one observer's digits would otherwise void a reference without a word."""
        for row in {row.step: row for row in test.rows if row.reading}.values():
            observers = tuple(row.reading.pressures) if row.reading and not row.reading.failure else ()
            if len(observers) == 2 and (apart := why_apart(observers, self.study.observer_tolerance_mmhg)):
                row.doubts.append(f"The {apart}, and no repeat follows, so this reference will not count.")


def _moment(day: date, clock: time, previous: datetime | None) -> datetime:
    """Local, as it was typed."""
    before = previous.replace(tzinfo=None) if previous else None
    moment = datetime.combine(before.date() if before else day, clock)
    return moment + timedelta(days=1) if before and before - moment > _PAST_MIDNIGHT else moment

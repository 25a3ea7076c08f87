"""Forms for pressures typed at the bedside, and for correcting them afterwards."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.functional import lazy

from studies.actions.corrections import version_of
from studies.actions.values import Reading
from studies.formats.tables import cells
from studies.formats.waveforms.waveform import LEAST_RATE_HZ, MOST_RATE_HZ, SIGNAL_KINDS
from studies.forms.fields import ParsedField, ReasonField, channel_kinds_field, condition_field
from studies.models import Measurement
from studies.trail.snapshots import snapshot
from studies.validation.protocol.guide import Turn
from studies.validation.protocol.kinds import Noted
from studies.validation.protocol.plausibility import why_impossible, why_out_of_turn, why_unusual
from studies.validation.protocol.records import RANGES_MMHG, Pressure, ReferenceKind, Role, inconsistency_in

_CUFFS = {ReferenceKind.ARM_CUFF.value: "Arm", ReferenceKind.WRIST_CUFF.value: "Wrist"}
_TIME_FORMAT = "%Y-%m-%dT%H:%M:%S"


def _time_field(**options: Any) -> forms.DateTimeField:
    widget = forms.DateTimeInput({"type": "datetime-local", **options})
    return forms.DateTimeField(
        label="Taken at", required=False, widget=widget, help_text=lazy(timezone.get_current_timezone_name, str)()
    )


def _possible_time(time: datetime | None) -> datetime | None:
    if time and not datetime(1990, 1, 1, tzinfo=time.tzinfo) < time <= timezone.now():
        raise forms.ValidationError("This time is in the future, or long past.")
    return time


def noted_fields(noted: Sequence[Noted]) -> dict[str, forms.Field]:
    return {
        each.name: forms.FloatField(label=each.title, required=False, min_value=each.least, max_value=each.most)
        for each in noted
    }


class NotedForm(forms.Form):
    position = forms.IntegerField(required=False, min_value=1, max_value=10**6, widget=forms.HiddenInput)
    step = ""  # of the reading at that position, for the button

    def __init__(self, data: Any, noted: Sequence[Noted], **options: Any) -> None:
        super().__init__(data, prefix="noted", label_suffix="", **options)
        self.fields |= noted_fields(noted)


class PressuresForm(forms.Form):
    """An SBP and a DBP for each of `sources`, which maps a prefix of the fields' names to a title."""

    names: tuple[str, ...] = ("sbp", "dbp")

    def __init__(self, data: Any, sources: Mapping[str, str], **options: Any) -> None:
        super().__init__(data, label_suffix="", **options)
        self.sources = sources
        for prefix in sources:
            for name in self.names:
                widget = forms.TextInput({"inputmode": "numeric", "autocomplete": "off", "size": 4})
                self.fields[prefix + name] = ParsedField(
                    cells.number, label=name.upper(), required=False, widget=widget
                )

    @property
    def groups(self) -> list[tuple[str, list[forms.BoundField]]]:
        return [(title, [self[prefix + name] for name in self.names]) for prefix, title in self.sources.items()]

    def values_of(self, prefix: str) -> dict[str, float | None]:
        return {name: self.cleaned_data.get(prefix + name) for name in self.names}


class EntryForm(PressuresForm):
    turn = ParsedField(Turn.from_token, widget=forms.HiddenInput)
    confirmed = forms.CharField(required=False, widget=forms.HiddenInput)
    time = _time_field()
    failure = ReasonField(label="If it failed, why", required=False)

    def __init__(
        self,
        data: Any,
        sources: Mapping[str, str],
        *,
        optional: bool = False,
        previous: Pressure | None = None,
        noted: Sequence[Noted] = (),
        offers_cuffs: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(data and data.copy(), sources, **options)
        self.optional, self.previous = optional, previous
        self.previous_time: datetime | None = None
        self.pressures: dict[str, Pressure] = {}
        self.question = ""
        self.to_note = noted
        self.fields |= noted_fields(noted)
        if offers_cuffs:
            self.fields["cuff"] = forms.ChoiceField(label="Cuff", required=False, choices=_CUFFS)

    @property
    def noted_fields(self) -> list[forms.BoundField]:
        return [self[each.name] for each in self.to_note]

    @property
    def noted(self) -> dict[str, float]:
        return {each.name: value for each in self.to_note if (value := self.cleaned_data[each.name]) is not None}

    def clean_time(self) -> datetime | None:
        return _possible_time(self.cleaned_data["time"])

    def clean(self) -> None:
        if self.errors:
            return
        doubts = []
        for prefix in self.sources:
            sbp, dbp = self.values_of(prefix).values()
            if sbp is None and dbp is None and self.optional:
                continue
            if sbp is None or dbp is None:
                raise forms.ValidationError("Type both SBP and DBP.")
            if problem := why_impossible(sbp, dbp):
                raise forms.ValidationError(problem)
            self.pressures[prefix] = Pressure(sbp, dbp)
            if doubt := why_unusual(sbp, dbp, self.previous):
                doubts.append(f"{doubt} Is {self.pressures[prefix]} right?")
        typed = " ".join(map(str, self.pressures.values()))
        if (time := self.cleaned_data["time"]) and (doubt := why_out_of_turn(time, self.previous_time)):
            doubts.append(f"{doubt} Is {time:%Y-%m-%d %H:%M} right?")
            typed += f" {time}"
        if doubts and self.cleaned_data["confirmed"] != typed:
            self.data["confirmed"], self.question = typed, " ".join(doubts)  # type: ignore[index]
            self.add_error("confirmed", "Not confirmed yet.")


class CorrectionForm(PressuresForm):
    role = forms.ChoiceField(label="Purpose", choices={role.value: role.title() for role in Role})
    time = _time_field(step=1)
    condition = condition_field()
    reason = ReasonField(label="Reason for the correction")
    seen = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, data: Any, reading: Reading) -> None:
        self.stored = snapshot(reading)
        observers = {
            f"observer_{seat}_": f"Observer {seat}" for seat in (1, 2) if f"observer_{seat}_sbp" in self.stored
        }
        sources = {"device_": "Device"} if isinstance(reading, Measurement) else observers or {"": "Reference"}
        if {"map", "device_map"} & self.stored.keys():
            self.names += ("map",)
        initial = {
            name: repr(value).removesuffix(".0") if isinstance(value, float) else value
            for name, value in self.stored.items()
        }
        time = f"{timezone.localtime(reading.time):{_TIME_FORMAT}}" if reading.time else ""
        self.keeps_time = bool(data) and time in (data.get("time"), f"{data.get('time')}:00")
        super().__init__(data, sources, initial=initial | {"seen": version_of(reading), "time": time})
        self.fields["condition"].required = False
        if reading.test:
            self.initial.setdefault("condition", "")
        if not isinstance(reading, Measurement):
            del self.fields["condition"]

    def full_clean(self) -> None:
        # Only a changed time is read: the field has no fraction of a second, and cannot name the hour that repeats.
        typed = self.data
        if self.keeps_time:
            self.data = {**{name: typed[name] for name in typed}, "time": ""}
        super().full_clean()
        self.data = typed

    def clean_time(self) -> datetime | None:
        return _possible_time(self.cleaned_data["time"])

    def clean_condition(self) -> str | None:
        return self.cleaned_data["condition"] if self.data.get("condition") else None

    def clean(self) -> None:
        for prefix in () if self.errors else self.sources:
            values = self.values_of(prefix)
            if any(value is None and prefix + name in self.stored for name, value in values.items()):
                raise forms.ValidationError("A value cannot be erased. Exclude the reading instead.")
            if values["sbp"] is None and values["dbp"] is not None:
                raise forms.ValidationError("Type the SBP too.")
            for name, value in values.items():
                least, most = RANGES_MMHG[name]
                if value is not None and not least <= value <= most:
                    raise forms.ValidationError(f"{name.upper()} {value:g} is outside {least} to {most}.")
            if problem := inconsistency_in(**values):
                raise forms.ValidationError(f"{problem.cause}.")

    @property
    def values(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in self.cleaned_data.items()
            if name not in ("reason", "seen") and value is not None
        }


class RecordingForm(forms.Form):
    file = forms.FileField(label="Waveform file")
    rate_hz = forms.FloatField(
        label="Sampling rate, Hz",
        required=False,
        min_value=LEAST_RATE_HZ,
        max_value=MOST_RATE_HZ,
        help_text="If the file has none.",
    )
    signal = forms.ChoiceField(
        required=False, choices={"": "From the channels' names"} | {kind: kind for kind in SIGNAL_KINDS}
    )
    kinds = channel_kinds_field()

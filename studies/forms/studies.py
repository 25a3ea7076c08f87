import re
from dataclasses import replace
from typing import Any

from django import forms
from django.conf import settings

from studies.actions.corrections import version_of
from studies.errors import InputError
from studies.formats.tables.subject_columns import parse_cuff
from studies.forms.fields import ParsedField, ReasonField, yes_no_field, zone_field
from studies.models import Study
from studies.validation.protocol.claims import CALIBRATION_DAYS, CHANGE_INTERVAL_S, CONTINUOUS_TYPES
from studies.validation.protocol.plans import USUAL_ELIGIBILITY
from studies.validation.protocol.populations import PAIRS_EACH, POPULATIONS
from studies.validation.protocol.protocols import BRACKETED, PROTOCOLS, SEQUENTIAL
from studies.validation.protocol.records import CuffRecord, ReferenceKind
from studies.validation.protocol.templates import TEMPLATES, Answers, suggested_template

_LIU_VISIT_DAYS = [0, 7, 14, 21]
_SUGGESTED = "suggested"
_PLAN_OF_SITTINGS = ("pairs_in_a_session", "visit_days")


def _visit_days(text: str) -> list[int]:
    days = re.findall(r"[^\s,;]+", text)
    if not all(re.fullmatch(r"[0-9]{1,4}", day) for day in days) or min((int(day) for day in days), default=0):
        raise InputError("Give whole days from the first visit, which is day 0: 0, 7, 14, 21.")
    return sorted(set(map(int, days)))


def _cuffs(text: str) -> list[CuffRecord]:
    return [cuff for line in text.splitlines() if (cuff := parse_cuff(line.strip()))]


class NamingForm(forms.Form):
    title = forms.CharField(max_length=200)
    slug = forms.RegexField(
        r"^[A-Za-z0-9][A-Za-z0-9_-]*\Z",
        label="Short name",
        max_length=50,
        help_text="For addresses and commands: letters, digits and dashes, such as pilot-2.",
        error_messages={"invalid": "Use only the letters A to Z, digits and dashes, and start with a letter or digit."},
    )
    cuffless = yes_no_field("Kind of device", "Not stated", "Cuffless", "Uses a cuff")

    def clean_slug(self) -> str:
        if Study.objects.filter(slug=self.cleaned_data["slug"]).exists():
            raise forms.ValidationError("Another study has this short name.")
        return self.cleaned_data["slug"]


class StudyForm(NamingForm):
    protocol_name = forms.ChoiceField(
        label="Protocol",
        initial=SEQUENTIAL.name,
        choices={
            "sequential": "Sequential (ISO 81060-2): R0, T0, R1 ... R4",
            "bracketed": "Bracketed: reference, recording, reference",
            "paired": "Paired: one reference with each test reading",
            "opposite-arm": "Opposite arms at once, swapped after each pair (unconfirmed rules)",
        },
    )
    population_name = forms.ChoiceField(
        label="Population", choices={name: each.title for name, each in POPULATIONS.items()}
    )
    reference_kind = forms.ChoiceField(
        label="Reference",
        choices={
            ReferenceKind.AUSCULTATION.value: "Auscultation by two observers",
            ReferenceKind.ARM_CUFF.value: "An automatic arm cuff",
            ReferenceKind.WRIST_CUFF.value: "An automatic wrist cuff",
        },
    )
    observer_tolerance_mmhg = forms.FloatField(
        label="Observers may differ by, mmHg",
        required=False,
        min_value=0,
        max_value=10,
        help_text="Empty: 4, or 5 when bracketed.",
    )
    pairs_in_a_session = forms.IntegerField(
        min_value=1, max_value=30, initial=PAIRS_EACH, help_text="A sequential session always has three."
    )
    visit_days = ParsedField(
        _visit_days, required=False, help_text="Empty: one visit, or 0, 7, 14, 21 when bracketed. 0 is one visit."
    )
    device_name = forms.CharField(label="Device under test", max_length=100, required=False)
    cuffs = ParsedField(
        _cuffs,
        label="The device's cuffs",
        required=False,
        widget=forms.Textarea({"rows": 3}),
        help_text="One on each line, ending in its range of arms: Medium 22-32 cm.",
    )
    calibrated = yes_no_field("Calibration", "Not stated", "Calibrated for each person", "Calibration-free")
    calibration_days = forms.FloatField(
        label="A calibration lasts, days",
        required=False,
        min_value=CALIBRATION_DAYS[0],
        max_value=CALIBRATION_DAYS[1],
        help_text="As the maker states it, for IEEE 1708's after-time test.",
    )
    continuous_type = forms.ChoiceField(
        label="Continuous device",
        required=False,
        choices={"": "Not stated", **CONTINUOUS_TYPES},
        help_text="For ISO 81060-3, with an arterial line.",
    )
    change_interval_s = forms.FloatField(
        label="Change interval, s",
        required=False,
        min_value=CHANGE_INTERVAL_S[0],
        max_value=CHANGE_INTERVAL_S[1],
        help_text="ISO 81060-3 compares readings at most this far apart. Empty: 60.",
    )
    field_order = ["title", "slug", "device_name", "cuffless"]

    def clean(self) -> None:
        given = self.cleaned_data
        protocol = PROTOCOLS.get(given.get("protocol_name", ""), SEQUENTIAL)
        if given.get("observer_tolerance_mmhg") is None:
            given["observer_tolerance_mmhg"] = protocol.observer_tolerance_mmhg
        if protocol is SEQUENTIAL:
            given["pairs_in_a_session"] = PAIRS_EACH
        days = given.get("visit_days") or _LIU_VISIT_DAYS * (protocol is BRACKETED)
        given["visit_days"] = days if len(days) > 1 else []


class NewStudyForm(StudyForm):
    """A few questions give the plan. Sent without them, it makes a study of plain sittings."""

    automatic = forms.BooleanField(required=False, label="It measures by itself, day and night", label_suffix="")
    away_from_heart = forms.BooleanField(required=False, label="It may be worn away from heart level", label_suffix="")
    template = forms.ChoiceField(
        label="Plan",
        required=False,
        choices={
            _SUGGESTED: "The one that suits these answers",
            **{name: each.title for name, each in TEMPLATES.items()},
        },
    )
    time_zone = zone_field(f"In which times are typed and shown. Empty: {settings.TIME_ZONE}.")
    _QUESTIONS = (
        "title",
        "slug",
        "device_name",
        "cuffless",
        "calibrated",
        "calibration_days",
        "automatic",
        "away_from_heart",
        "template",
        "time_zone",
    )

    def __init__(self, data: Any) -> None:
        super().__init__(data, initial={"protocol_name": ""})
        for name in ("protocol_name", "reference_kind"):
            field: Any = self.fields[name]
            field.required, field.choices = False, [("", "As the plan has it"), *field.choices]
        self.fields["pairs_in_a_session"].required = False

    @property
    def questions(self) -> list[forms.BoundField]:
        return [self[name] for name in self._QUESTIONS]

    @property
    def details(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in (*self._QUESTIONS, *_PLAN_OF_SITTINGS)]

    def clean(self) -> None:
        given = self.cleaned_data
        answers = Answers(
            bool(given.get("cuffless")),
            bool(given.get("calibrated")),
            given.get("calibration_days"),
            given["automatic"],
            given["away_from_heart"],
        )
        chosen = given.get("template")
        if chosen == _SUGGESTED and given.get("cuffless") is None:
            self.add_error("cuffless", "The plan depends on this.")
        if chosen and answers.cuffless and given.get("calibrated") is None:
            self.add_error("calibrated", "The plan depends on this.")
        template = TEMPLATES[chosen if chosen in TEMPLATES else suggested_template(answers)]
        given["protocol_name"] = given.get("protocol_name") or template.protocol.name
        given["reference_kind"] = given.get("reference_kind") or template.reference_kind.value
        given["pairs_in_a_session"] = given.get("pairs_in_a_session") or PAIRS_EACH
        super().clean()
        given["planned"] = None
        if chosen:
            plan = template.plan_for(answers, PROTOCOLS[given["protocol_name"]])
            given["planned"] = replace(plan, asks_consent=True, eligibility=USUAL_ELIGIBILITY).as_json()
            given["visit_days"] = []


class SettingsForm(StudyForm):
    reason = ReasonField(label="Reason for the change")
    seen = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, data: Any, study: Study) -> None:
        initial = vars(study) | {
            "seen": version_of(study),
            "visit_days": ", ".join(map(str, study.visit_days or [0])),
            "cuffs": "\n".join(study.cuffs.order_by("least_arm_cm", "name").values_list("name", flat=True)),
        }
        super().__init__(data, initial=initial)
        del self.fields["slug"]
        for name in _PLAN_OF_SITTINGS if study.planned else ():
            self.fields[name].disabled, self.fields[name].widget = True, forms.HiddenInput()

    def clean(self) -> None:
        if "protocol_name" in self.changed_data:  # what was left as it was takes the new protocol's default
            for name in {"observer_tolerance_mmhg", "visit_days"} - set(self.changed_data):
                self.cleaned_data[name] = None
        super().clean()

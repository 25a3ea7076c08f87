"""The fields that most trials need. Their names are reserved, since the report and a session's start read them."""

from dataclasses import replace

from studies.validation.protocol.trial import FieldKind, FieldRecord, Level

ADVERSE_EVENTS, DEFICIENCIES, DEVIATIONS = "Adverse events", "Device deficiencies", "Protocol deviations"
EQUIPMENT = "Equipment"


def _field(name: str, title: str, kind: FieldKind = FieldKind.TEXT, *, is_required: bool = False) -> FieldRecord:
    return FieldRecord(name, title, kind, Level.VISIT, is_required=is_required)


def _choice(name: str, title: str, *choices: str, is_required: bool = False) -> FieldRecord:
    return replace(_field(name, title, FieldKind.CHOICE, is_required=is_required), choices=choices)


def _log(title: str, *fields: FieldRecord) -> dict[str, tuple[FieldRecord, ...]]:
    return {title: tuple(replace(each, level=Level.LOG, log=title) for each in fields)}


def _of_a_subject(field: FieldRecord) -> tuple[FieldRecord, ...]:
    return (replace(field, level=Level.SUBJECT, is_subgroup=True),)


DEVICE_UNIT = _field("device_unit", "Device's unit")
FIRMWARE = _field("firmware", "Firmware")
SPHYGMOMANOMETER = _field("sphygmomanometer", "Sphygmomanometer")
CALIBRATED_ON = _field("sphygmomanometer_calibrated", "Sphygmomanometer calibrated on", FieldKind.DATE)
IS_SERIOUS = _field("ae_serious", "Serious", FieldKind.YES_NO, is_required=True)

READY_FORMS: dict[str, tuple[FieldRecord, ...]] = {
    **_log(
        ADVERSE_EVENTS,
        _field("ae_event", "Event", is_required=True),
        _field("ae_onset", "Onset", FieldKind.DATE, is_required=True),
        _field("ae_end", "End", FieldKind.DATE),
        _choice("ae_severity", "Severity", "mild", "moderate", "severe", is_required=True),
        IS_SERIOUS,
        _choice("ae_related", "Related to the device or procedure", "not related", "possible", "probable", "causal"),
        _field("ae_action", "Action taken"),
        _choice("ae_outcome", "Outcome", "ongoing", "resolved", "resolved with sequelae", "fatal", "unknown"),
    ),
    **_log(
        DEFICIENCIES,
        _field("deficiency", "Deficiency", is_required=True),
        _field("deficiency_date", "Date", FieldKind.DATE, is_required=True),
        _choice("deficiency_kind", "Kind", "malfunction", "use error", "labelling", "other"),
        _field("deficiency_could_harm", "Could have led to a serious event", FieldKind.YES_NO, is_required=True),
        _field("deficiency_action", "Action taken"),
    ),
    **_log(
        "Medication",
        _field("medication", "Drug", is_required=True),
        _field("medication_dose", "Dose and frequency"),
        _field("medication_indication", "Indication"),
        _field("medication_lowers_bp", "Lowers blood pressure", FieldKind.YES_NO),
        _field("medication_start", "Start", FieldKind.DATE),
        _field("medication_end", "End", FieldKind.DATE),
    ),
    **_log(
        DEVIATIONS,
        _field("deviation", "Deviation", is_required=True),
        _field("deviation_date", "Date", FieldKind.DATE, is_required=True),
        _choice("deviation_kind", "Kind", "consent", "eligibility", "visit window", "procedure", "equipment", "other"),
        _field("deviation_major", "Major", FieldKind.YES_NO, is_required=True),
        _field("deviation_action", "Action taken"),
    ),
    "Wrist size": _of_a_subject(
        replace(_field("wrist_cm", "Wrist circumference", FieldKind.NUMBER), unit="cm", least=5.0, most=35.0)
    ),
    "Monk skin tone": _of_a_subject(_choice("monk_skin_tone", "Monk skin tone", *map(str, range(1, 11)))),
    EQUIPMENT: (DEVICE_UNIT, FIRMWARE, SPHYGMOMANOMETER, CALIBRATED_ON),
}
READY_FIELDS = {each.name: each for fields in READY_FORMS.values() for each in fields}


def ready_form_with(name: str) -> tuple[FieldRecord, ...]:
    return next((fields for fields in READY_FORMS.values() if any(each.name == name for each in fields)), ())

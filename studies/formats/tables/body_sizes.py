"""Heights, weights and arms that no person of that age has. They are mostly inches and pounds, and are left unknown."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import Any

from studies.formats.tables.grid import listed
from studies.formats.tables.sheets import Sheet
from studies.validation.protocol.records import SubjectRecord

BODY_RANGES = {"height_cm": (20, 275), "weight_kg": (0.3, 400)}
# From each age in years on. They are far wider than growth charts, so as to catch only what cannot be.
_RANGES_BY_AGE: dict[float, Mapping[str, tuple[float, float]]] = {
    0: {"height_cm": (20, 110), "weight_kg": (0.3, 25)},
    1: {"height_cm": (50, 130), "weight_kg": (4, 45)},
    3: {"height_cm": (65, 170), "weight_kg": (7, 100)},
    8: {"height_cm": (80, 220), "weight_kg": (10, 250)},
    18: {"height_cm": (90, 275), "weight_kg": (18, 400), "arm_cm": (14, 90)},
}
_MOST_BMI = 150
_MOST_MEDIAN_BMI = 48  # pounds read as kilograms make a usual BMI of 25 into 55
# No study's adults are like this on average, but they are in pounds and inches.
_ADULT_MEDIANS = {"weight_kg": (18, 135), "arm_cm": (18, 90)}
_CM_PER_INCH = 2.54


def set_aside_impossible(
    sheet: Sheet, subjects: Sequence[SubjectRecord], units: Mapping[str, str | None], is_export: bool
) -> tuple[SubjectRecord, ...]:
    """An export's values are the record's own, so they need only be storable."""
    wrong = {
        column: {each.code for each in subjects if _is_outside(getattr(each, column), _range(each, column, is_export))}
        for column in ("height_cm", "weight_kg", "arm_cm")
    }
    if not is_export:
        _add_wrong_units(sheet, subjects, units, wrong)
    for column, codes in wrong.items():
        if values := [f"{each.code} ({getattr(each, column):g})" for each in subjects if each.code in codes]:
            unit = "lb" if column == "weight_kg" else "in"
            sheet.warnings.append(
                f"{sheet.name}, column {sheet.headers[column]}: not credible in {column.partition('_')[2]} beside the "
                f"age and the other sizes, so taken as unknown, for subject {listed(values, 20)}. "
                f"If the unit is another, add it to the header, such as ({unit})"
            )

    def without_wrong(subject: SubjectRecord) -> SubjectRecord:
        unknown: dict[str, Any] = {column: None for column, codes in wrong.items() if subject.code in codes}
        return replace(subject, **unknown) if unknown else subject

    return tuple(map(without_wrong, subjects))


def _range(subject: SubjectRecord, column: str, is_export: bool = False) -> tuple[float, float] | None:
    if is_export or subject.age is None:
        return BODY_RANGES.get(column)
    return _RANGES_BY_AGE[max(age for age in _RANGES_BY_AGE if age <= subject.age)].get(column)


def _is_outside(value: float | None, limits: tuple[float, float] | None) -> bool:
    return value is not None and limits is not None and not limits[0] <= value <= limits[1]


def _add_wrong_units(
    sheet: Sheet, subjects: Sequence[SubjectRecord], units: Mapping[str, str | None], wrong: dict[str, set[str]]
) -> None:
    """A value that is possible alone may not be so beside the others."""
    # Our own header comes with the blank table, so it is no statement of the unit.
    weight_is_stated = bool(units.get("weight_kg")) and sheet.headers.get("weight_kg", "").casefold() != "weight_kg"
    bmis = {}
    for each in subjects:
        if not (each.height_cm and each.weight_kg) or each.code in wrong["weight_kg"]:
            continue
        if each.code not in wrong["height_cm"]:
            bmis[each.code] = each.weight_kg / (each.height_cm / 100) ** 2
            if bmis[each.code] <= _MOST_BMI:
                continue
            wrong["height_cm"].add(each.code)
        may_be_inches = not _is_outside(each.height_cm * _CM_PER_INCH, _range(each, "height_cm"))
        if (may_be_inches or each.code in bmis) and not weight_is_stated:
            wrong["weight_kg"].add(each.code)
    if not units.get("weight_kg") and len(bmis) >= 3 and median(bmis.values()) > _MOST_MEDIAN_BMI:
        wrong["weight_kg"].update(bmis)
    for column, limits in _ADULT_MEDIANS.items():
        adults = {each.code: value for each in subjects if (each.age or 0) >= 18 and (value := getattr(each, column))}
        if not units.get(column) and len(adults) >= 3 and _is_outside(median(adults.values()), limits):
            wrong[column].update(adults)
    for column, codes in wrong.items():
        given = {each.code for each in subjects if getattr(each, column) is not None}
        if 2 * len(codes) > len(given):  # the column is in another unit, its possible values too
            codes.update(given)

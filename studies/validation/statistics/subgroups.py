"""Accuracy in parts of the cohort, as in Tables V to VII of Liu et al. (2023)."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from studies.validation.ledger.columns import Columns
from studies.validation.protocol.records import Pressure
from studies.validation.protocol.trial import (
    NO_TRIAL,
    FieldKind,
    FieldRecord,
    TrialRecord,
    Value,
    value_text,
    values_at,
)
from studies.validation.statistics.pressure_classes import LIU_2023, class_of
from studies.validation.statistics.summary import Group, group_of

SEXES = {"F": "female", "M": "male", "X": "other"}
_AGES = {"35 or under": 36, "36 to 55": 56, "over 55": np.inf}  # each ends before this birthday
_MOST_LEVELS = 16
_MOST_NUMBERS_APART = 6
_UNKNOWN, _POOLED = "not recorded", "all others"


def subgroups(columns: Columns, entry: Mapping[str, Pressure], trial: TrialRecord = NO_TRIAL) -> dict[str, list[Group]]:
    """By factor. One that is recorded for nobody is left out."""
    subjects = columns.subjects
    classes = [class_of(entry[each.code], LIU_2023) if each.code in entry else None for each in subjects]
    factors: dict[str, tuple[Sequence[str | None], Sequence[str]]] = {
        "BP class" if len(columns.pressures) > 1 else "SBP class": (classes, [each.name for each in LIU_2023]),
        "Age": ([_age_group(each.age) for each in subjects], list(_AGES)),
        "Sex": ([SEXES.get(each.sex or "") for each in subjects], list(SEXES.values())),
        "Cuff": ([each.cuff.name if each.cuff else None for each in subjects], ()),
        "Skin tone": ([each.skin_tone for each in subjects], ()),
        "Site": ([each.site for each in subjects], ()),
    }
    groups = {
        factor: _groups(columns, labels, order, columns.subject)
        for factor, (labels, order) in factors.items()
        if any(labels)
    }
    if len(columns.conditions) > 1:
        groups["Condition"] = _groups(columns, columns.conditions, (), columns.condition)
    if fields := [each for each in trial.fields if each.is_subgroup]:
        groups |= _by_own_fields(columns, fields, trial, taken={*factors, "Condition", "All"})
    return groups


def _by_own_fields(
    columns: Columns, fields: Sequence[FieldRecord], trial: TrialRecord, taken: set[str]
) -> dict[str, list[Group]]:
    places: dict[tuple[str, str, str], int] = {}
    own = ((pair.slot.subject, pair.slot.session.label, pair.slot.measurement.test) for pair in columns.pairs)
    index = np.array([places.setdefault(place, len(places)) for place in own], dtype=int)
    by_place = trial.values_by_place()
    groups: dict[str, list[Group]] = {}
    values = [values_at(by_place, *place) for place in places]
    for field in fields:
        labels, order = _levels(field, [each.get(field.name) for each in values], [place[0] for place in places])
        if any(labels):
            factor = f"{field.label} ({field.column})" if field.label in {*taken, *groups} else field.label
            groups[factor] = _groups(columns, labels, order, index)
    return groups


def _levels(
    field: FieldRecord, values: Sequence[Value | None], codes: Sequence[str]
) -> tuple[list[str], Sequence[str]]:
    """Each value's group, and the groups' order. Many numbers are cut into thirds, counting each once a subject."""
    labels = [value_text(each) for each in values]
    if field.kind is not FieldKind.NUMBER:
        return labels, field.choices
    known = sorted(
        value
        for _, value in {(code, float(each)) for code, each in zip(codes, values, strict=True) if each is not None}
    )
    if len(set(known)) <= _MOST_NUMBERS_APART:
        return labels, [value_text(each) for each in dict.fromkeys(known)]
    cuts = np.quantile(known, (1 / 3, 2 / 3), method="inverted_cdf").tolist()
    low, high = map(value_text, cuts)
    thirds = (f"{low} or under", f"over {low} to {high}", f"over {high}")
    return ["" if each is None else thirds[bisect_left(cuts, float(each))] for each in values], thirds


def _age_group(age: float | None) -> str | None:
    return None if age is None else next(title for title, end in _AGES.items() if age < end)


def _groups(columns: Columns, labels: Sequence[str | None], order: Sequence[str], index: np.ndarray) -> list[Group]:
    """`index` gives each pair's place in `labels`."""
    common = [label for label, _ in Counter(filter(None, labels)).most_common(_MOST_LEVELS)]
    levels = [*(order or sorted(common, key=_naturally)), _POOLED, _UNKNOWN]
    places = {label: levels.index(label) for label in common}
    level = np.array([places.get(label, len(levels) - 2) if label else len(levels) - 1 for label in labels])[index]
    return [group_of(title, columns, mask) for number, title in enumerate(levels) if (mask := level == number).any()]


def _naturally(label: str) -> str:
    """Monk 2 comes before Monk 10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(6), label.casefold())

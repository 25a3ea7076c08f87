"""Accuracy in parts of the cohort, as in Tables V to VII of Liu et al. (2023)."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from studies.validation.ledger.columns import Columns
from studies.validation.protocol.records import Pressure
from studies.validation.statistics.pressure_classes import LIU_2023, class_of
from studies.validation.statistics.summary import Group, group_of

SEXES = {"F": "female", "M": "male", "X": "other"}
_AGES = {"35 or under": 36, "36 to 55": 56, "over 55": np.inf}  # each ends before this birthday
_MOST_LEVELS = 16
_UNKNOWN, _POOLED = "not recorded", "all others"


def subgroups(columns: Columns, entry: Mapping[str, Pressure]) -> dict[str, list[Group]]:
    """By factor. One that is recorded for nobody is left out."""
    subjects = columns.subjects
    classes = [class_of(entry[each.code], LIU_2023) if each.code in entry else None for each in subjects]
    factors: dict[str, tuple[Sequence[str | None], Sequence[str]]] = {
        "BP class" if len(columns.pressures) > 1 else "SBP class": (classes, [each.name for each in LIU_2023]),
        "Age": ([_age_group(each.age) for each in subjects], list(_AGES)),
        "Sex": ([SEXES.get(each.sex or "") for each in subjects], list(SEXES.values())),
        "Cuff": ([each.cuff.name if each.cuff else None for each in subjects], ()),
        "Skin tone": ([each.skin_tone for each in subjects], ()),
    }
    groups = {
        factor: _groups(columns, labels, order, columns.subject)
        for factor, (labels, order) in factors.items()
        if any(labels)
    }
    if len(columns.conditions) > 1:
        groups["Condition"] = _groups(columns, columns.conditions, (), columns.condition)
    return groups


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

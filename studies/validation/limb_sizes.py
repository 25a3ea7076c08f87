"""Limb-size distribution of ISO 81060-2 as amended in 2020 and 2024. None of these rules is confirmed."""

from collections.abc import Collection, Sequence
from math import ceil

from studies.validation.records import CuffRecord, SubjectRecord, without_float_noise
from studies.validation.requirement import Requirement, least_share

Range = tuple[float, float]

# name, parts of the range, which part, least percent of subjects
_HALVES = [("lower half", 2, 0, 40), ("upper half", 2, 1, 40)]
_QUARTERS = [(f"{name} quarter", 4, i, 20) for i, name in enumerate(("first", "second", "third", "fourth"))]
_EIGHTHS = [("lowest eighth", 8, 0, 10), ("highest eighth", 8, 7, 10)]
_NARROW_CUFF_CM = 12
_WIDE_CUFF_CM = 16


def limb_size_requirements(subjects: Sequence[SubjectRecord], cuffs: Collection[CuffRecord]) -> list[Requirement]:
    ranges = {cuff: cuff.range_cm for cuff in cuffs if cuff.range_cm}
    if all(subject.arm_cm is None for subject in subjects):
        return [_not_assessed("no arm circumferences")]
    if not ranges or len(ranges) < len(cuffs):
        return [_not_assessed("the cuffs' ranges are not known")]

    total = (min(low for low, _ in ranges.values()), max(high for _, high in ranges.values()))
    requirements = [
        _arms_fit(subjects),
        *_spread("limb_sizes", "Arms", subjects, total, _QUARTERS + _EIGHTHS),
    ]
    if len(ranges) == 1:  # a single cuff's own rules follow from those for the whole range
        return requirements
    unassigned = sum(subject.cuff is None for subject in subjects)
    for number, (cuff, limits) in enumerate(sorted(ranges.items(), key=lambda item: (item[1], item[0].name)), 1):
        wearers = [subject for subject in subjects if subject.cuff == cuff]
        width = without_float_noise(limits[1] - limits[0])
        needed = _least_wearers(len(subjects), width, total[1] - total[0])
        met = True if len(wearers) >= needed else False if len(wearers) + unassigned < needed else None
        id, title = f"limb_sizes_cuff_{number}", f"Cuff {cuff.name}"
        requirements.append(
            Requirement(id, title, f"at least {needed} subjects", str(len(wearers)), met, confirmed=False)
        )
        parts = _HALVES if width <= _NARROW_CUFF_CM else _QUARTERS + _EIGHTHS * (width > _WIDE_CUFF_CM)
        requirements += _spread(id, title, wearers, limits, parts, of="its subjects")
    return requirements


def _not_assessed(why: str) -> Requirement:
    return Requirement("limb_sizes", "Limb sizes", "spread over the cuffs' ranges", why, None)


def _least_wearers(subjects: int, width_cm: float, total_width_cm: float) -> int:
    needed = subjects * width_cm / (2 * total_width_cm) * max(1, width_cm / _NARROW_CUFF_CM)
    return min(subjects, ceil(without_float_noise(needed)))


def _arms_fit(subjects: Sequence[SubjectRecord]) -> Requirement:
    fits = [
        subject.cuff.range_cm[0] <= subject.arm_cm <= subject.cuff.range_cm[1]
        for subject in subjects
        if subject.arm_cm is not None and subject.cuff and subject.cuff.range_cm
    ]
    outside, unknown = fits.count(False), len(subjects) - len(fits)
    return Requirement(
        "limb_sizes",
        "Cuff fit",
        "every arm within its cuff's range",
        f"{outside} outside it" + (f", {unknown} unknown" if unknown else ""),
        False if outside else None if unknown else True,
        confirmed=False,
    )


def _spread(
    id: str,
    title: str,
    subjects: Sequence[SubjectRecord],
    limits: Range,
    parts: list[tuple[str, int, int, int]],
    of: str = "subjects",
) -> list[Requirement]:
    """A part holds its lower edge; the last one holds its upper edge too."""
    arms = [subject.arm_cm for subject in subjects if subject.arm_cm is not None]
    requirements = []
    for name, count, index, percent in parts:
        width = (limits[1] - limits[0]) / count
        low, high = (without_float_noise(limits[0] + width * edge) for edge in (index, index + 1))
        requirements.append(
            least_share(
                f"{id}_{name.replace(' ', '_')}",
                f"{title}: {name}, {low:g} to {high:g} cm",
                percent=percent,
                count=sum(low <= arm < high or (arm == high and index == count - 1) for arm in arms),
                total=len(subjects),
                unknown=len(subjects) - len(arms),
                of=of,
                confirmed=False,
            )
        )
    return requirements

"""Limb-size distribution of ISO 81060-2 as amended in 2020 and 2024. None of these rules is confirmed."""

from dataclasses import replace

from studies.validation.protocol.records import CuffRecord, StudyRecord, without_float_noise
from studies.validation.standards.quota import Case, Cohort, Quota
from studies.validation.standards.requirement import Requirement

Range = tuple[float, float]

# name, parts of the range, which part, least percent of subjects
_HALVES = [("lower half", 2, 0, 40), ("upper half", 2, 1, 40)]
_QUARTERS = [(f"{name} quarter", 4, i, 20) for i, name in enumerate(("first", "second", "third", "fourth"))]
_EIGHTHS = [("lowest eighth", 8, 0, 10), ("highest eighth", 8, 7, 10)]
_NARROW_CUFF_CM = 12
_WIDE_CUFF_CM = 16


def cuff_ranges(study: StudyRecord) -> dict[CuffRecord, Range]:
    """Smallest first; empty unless every cuff's range is known."""
    cuffs = {*study.cuffs, *(subject.cuff for subject in study.subjects if subject.cuff)}
    known = sorted((cuff.range_cm, cuff.name) for cuff in cuffs if cuff.range_cm)
    return {CuffRecord(name, limits): limits for limits, name in known} if len(known) == len(cuffs) else {}


def limb_size_quotas(study: StudyRecord) -> list[Quota]:
    if not (ranges := cuff_ranges(study)):
        return []
    planned = study.population.subjects
    whole = (min(low for low, _ in ranges.values()), max(high for _, high in ranges.values()))
    quotas = [_part("limb_sizes", "Arms", whole, planned, *part) for part in _QUARTERS + _EIGHTHS]
    if len(ranges) > 1:  # a single cuff's own rules follow from those for the whole range
        for number, (cuff, limits) in enumerate(ranges.items(), 1):
            quotas += _cuff_quotas(f"limb_sizes_cuff_{number}", cuff, limits, whole, planned)
    return quotas


def cuff_fit(study: StudyRecord, cohort: Cohort) -> Requirement:
    subjects = [case.subject for case in cohort.subjects]
    has_arms = any(subject.arm_cm is not None for subject in subjects)
    if not (has_arms and cuff_ranges(study)):
        why = "the cuffs' ranges are not known" if has_arms else "no arm circumferences"
        return Requirement("limb_sizes", "Limb sizes", "spread over the cuffs' ranges", why, None)
    fits = [each.cuff.fits(each.arm_cm) for each in subjects if each.arm_cm is not None and each.cuff]
    outside, unknown = fits.count(False), len(subjects) - len(fits)
    return Requirement(
        "limb_sizes",
        "Cuff fit",
        "every arm within its cuff's range",
        f"{outside} outside it" + (f", {unknown} unknown" if unknown else ""),
        False if outside else None if unknown else True,
        confirmed=False,
    )


def _cuff_quotas(id: str, cuff: CuffRecord, limits: Range, whole: Range, planned: int) -> list[Quota]:
    def wears_it(case: Case) -> bool | None:
        return None if case.subject.cuff is None else case.subject.cuff == cuff

    width = without_float_noise(limits[1] - limits[0])
    percent = min(100, 100 * width / (2 * (whole[1] - whole[0])) * max(1, width / _NARROW_CUFF_CM))
    title, wanted = f"Cuff {cuff.name}", f"in cuff {cuff.name}"
    wearers = Quota(id, title, wanted, wears_it, percent, planned_total=planned, confirmed=False)
    parts = _HALVES if width <= _NARROW_CUFF_CM else _QUARTERS + _EIGHTHS * (width > _WIDE_CUFF_CM)
    spread = (_part(id, title, limits, wearers.needed(planned), *part) for part in parts)
    return [
        wearers,
        *(
            replace(each, wanted=f"{wanted} {each.wanted}", among=lambda case: bool(wears_it(case)), of="its subjects")
            for each in spread
        ),
    ]


def _part(id: str, title: str, limits: Range, planned: int, name: str, parts: int, index: int, percent: int) -> Quota:
    """A part holds its lower edge; the last one holds its upper edge too."""
    width = (limits[1] - limits[0]) / parts
    low, high = (without_float_noise(limits[0] + width * edge) for edge in (index, index + 1))

    def matches(case: Case) -> bool | None:
        arm = case.subject.arm_cm
        return None if arm is None else low <= arm < high or (arm == high and index == parts - 1)

    return Quota(
        f"{id}_{name.replace(' ', '_')}",
        f"{title}: {name}, {low:g} to {high:g} cm",
        f"with an arm of {low:g} to {'under ' * (index < parts - 1)}{high:g} cm",
        matches,
        percent,
        planned_total=planned,
        confirmed=False,
    )

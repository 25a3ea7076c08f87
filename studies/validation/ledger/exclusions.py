"""The protocols' own exclusions, which look at the references alone."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from studies.validation.ledger.slots import Fate, Slot
from studies.validation.protocol.kinds import PROCEDURES
from studies.validation.protocol.protocols import (
    MOST_DBP_SPREAD_MMHG,
    MOST_LATERAL_DIFFERENCE_MMHG,
    MOST_SBP_SPREAD_MMHG,
    Protocol,
)
from studies.validation.protocol.records import (
    Arm,
    Pressure,
    ReferenceRecord,
    Role,
    mean_pressure,
    spread,
    without_float_noise,
)
from studies.validation.protocol.references import is_stable, pressures_of, why_void

_LIMITS = f"(limits {MOST_SBP_SPREAD_MMHG}/{MOST_DBP_SPREAD_MMHG})"


def exclude_unstable(slots: list[Slot], references: Collection[ReferenceRecord], protocol: Protocol) -> None:
    """ISO 81060-2's 12/8 mmHg rule over R1 onwards, with its allowance of two consecutive pairs. Only at rest."""
    valid = [
        each
        for each in references
        if each.step and each.role is Role.TEST and not why_void(each, protocol.observer_tolerance_mmhg)
    ]
    if not valid or is_stable(valid):
        return
    standing = [slot for slot in slots if slot.key and slot.fate is not Fate.REPLACED]
    for own in _resting_groups(standing):
        # A reference that serves only another condition says nothing of this one's stability.
        of_others = _steps_around([slot for slot in standing if slot not in own]) - _steps_around(own)
        checked = [each for each in valid if each.step not in of_others]
        if not checked or is_stable(checked):
            continue
        kept = _first_stable_two(own)
        allowance = (
            f"{kept[0].label} and {kept[1].label} stay under the two-pair allowance"
            if kept
            else "no two consecutive pairs are within them"
        )
        for slot in slots:
            if slot not in kept and (slot in own or not slot.key):
                slot.lose(Fate.UNSTABLE, f"references vary by {_amounts(checked)} {_LIMITS}; {allowance}")


def _resting_groups(slots: Sequence[Slot]) -> list[list[Slot]]:
    groups = defaultdict(list)
    for slot in slots:
        if PROCEDURES[slot.kind].at_rest:
            groups[slot.kind].append(slot)
    return list(groups.values())


def _steps_around(slots: Sequence[Slot]) -> set[int]:
    return {step + after for slot in slots if (step := slot.measurement.step) is not None for after in (0, 1)}


def _amounts(references: Sequence[ReferenceRecord]) -> str:
    gap = spread(pressures_of(references))
    return f"{gap.sbp:g} mmHg in SBP" + ("" if gap.dbp is None else f" and {gap.dbp:g} in DBP")


def _first_stable_two(slots: list[Slot]) -> tuple[Slot, ...]:
    by_step = {slot.measurement.step or 0: slot for slot in slots if slot.fate is Fate.SCORED}
    for step, first in sorted(by_step.items()):
        second = by_step.get(step + 1)
        if second and is_stable(first.references + second.references):
            return first, second
    return ()


def correct_for_arms(sittings: Sequence[list[Slot]]) -> None:
    """Move each of a subject's references to the device's arm, by the mean difference between the arms at rest.

    Under load, pressure moves between the swaps, so those tests take the difference from the last one at rest.
    """
    measured = [(own, _by_arm(own)) for own in sittings]
    known = [by_arm for _, by_arm in measured if len(by_arm) == 2]
    latest = known[0] if known else None
    for own, by_arm in measured:
        latest = by_arm if len(by_arm) == 2 else latest
        for arm, references in by_arm.items():
            if not is_stable(references):
                for slot in own:
                    if PROCEDURES[slot.kind].at_rest:
                        slot.lose(
                            Fate.UNSTABLE, f"references on the {arm} arm vary by {_amounts(references)} {_LIMITS}"
                        )
        for slot in own:
            if slot.fate is Fate.SCORED and PROCEDURES[slot.kind].is_guided:
                _correct(slot, latest)


def _by_arm(slots: Sequence[Slot]) -> dict[Arm, list[ReferenceRecord]]:
    by_arm = defaultdict(list)
    for slot in slots:
        if slot.fate is Fate.SCORED and PROCEDURES[slot.kind].at_rest and (arm := slot.references[0].arm):
            by_arm[arm].append(slot.references[0])
    return by_arm


def _correct(slot: Slot, by_arm: dict[Arm, list[ReferenceRecord]] | None) -> None:
    arm = slot.references[0].arm
    if not (arm and by_arm):
        cause = "no test at rest has references on both arms" if arm else "the reference's arm is not recorded"
        slot.lose(Fate.LATERAL_DIFFERENCE, f"the difference between the arms is unknown: {cause}")
        return
    own, other = (mean_pressure(pressures_of(by_arm[each])) for each in (arm, arm.other))
    reference = slot.reference
    sbp = without_float_noise(other.sbp - own.sbp)
    dbp = None if other.dbp is None or own.dbp is None else without_float_noise(other.dbp - own.dbp)
    most_sbp, most_dbp = MOST_LATERAL_DIFFERENCE_MMHG
    if abs(sbp) > most_sbp or abs(dbp or 0) > most_dbp:
        amounts = Pressure(abs(sbp), None if dbp is None else abs(dbp))
        slot.lose(Fate.LATERAL_DIFFERENCE, f"the arms differ by {amounts} mmHg (limits {most_sbp}/{most_dbp})")
    else:
        slot.pressure = Pressure(
            reference.sbp + sbp, None if dbp is None or reference.dbp is None else reference.dbp + dbp
        )

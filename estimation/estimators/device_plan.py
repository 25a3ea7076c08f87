"""A device's calibrations as a plan, so that it meets the baselines that a run does."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from estimation.estimators.cases import NO_FEATURES, Case, Reading
from estimation.estimators.plan import Material, Plan
from estimation.estimators.rate_baseline import rate_of
from estimation.estimators.stages import Stage
from studies.validation.ledger.book import Ledger
from studies.validation.ledger.origins import Basis, find_origins
from studies.validation.ledger.slots import Fate, Period
from studies.validation.ledger.withdrawals import why_unusable
from studies.validation.protocol.kinds import HEART_RATE
from studies.validation.protocol.records import Pressure
from studies.validation.statistics.regression.scaling import mean_of_known


def as_the_device_was_calibrated(plan: Plan, material: Material, ledger: Ledger) -> Plan | None:
    """A pair in a void or unknown period has no calibration. None where the study records none at all.

    A run may pass over a reading, or fall back on an earlier one. The device was given what the ledger says.
    """
    origins = find_origins(ledger.study, ledger.rows, ledger.pairs, ledger.method)
    if origins.basis is not Basis.MARKED:
        return None
    given: dict[Period, Pressure] = {
        period: each for period, each in zip(origins.periods, origins.estimates, strict=True) if period and each
    }
    rates: dict[Period | None, list[float]] = defaultdict(list)
    cases: dict[Period | None, list[Case]] = defaultdict(list)
    periods_of: dict[str, dict[Period, None]] = defaultdict(dict)
    for slot in (slot for slot in ledger.slots if slot.key and slot.period and slot.period.recorded):
        if why_unusable(slot, material.cases[slot.key].subject.participation):
            continue
        if slot.fate is Fate.CALIBRATION:
            rates[slot.period].append(rate_of(material.cases[slot.key]))
        elif slot.fate is Fate.SCORED:
            cases[slot.period].append(material.cases[slot.key])
        if slot.period and slot.period.reference:
            periods_of[slot.subject][slot.period] = None

    people = {}
    for subject, person in plan.people.items():
        readings: list[Reading] = []
        stages = []
        for period in sorted(periods_of[subject], key=lambda each: each.number):
            [rate] = mean_of_known(np.reshape(rates[period], (-1, 1))).tolist()
            case = Case(0, material.cases[person.slots[0].key].subject, NO_FEATURES, {HEART_RATE.name: rate})
            if pressure := given.get(period) or period.reference:
                readings = [*readings, Reading(case, pressure, period.number)]
                stages.append(Stage(readings, readings[-1:], cases[period]))
        people[subject] = replace(person, calibration=readings, stages=stages)
    return replace(plan, people=people)

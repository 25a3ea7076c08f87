"""A calibration that was taken after its subject withdrew teaches no model."""

from dataclasses import replace
from datetime import date

import pytest

from estimation.estimators.cases import Signals, feature_row
from estimation.estimators.evaluation import evaluate
from estimation.estimators.plan import Material
from estimation.estimators.registry import look_up
from studies.formats.tables.layout import lay_out
from studies.validation.ledger.book import ledger_of
from studies.validation.ledger.rows import MethodRecord
from studies.validation.protocol.participation import Participation, Status
from studies.validation.protocol.records import Pressure
from studies.validation.statistics.baselines.device import cohort_of_device
from tests.helpers import table

SIGNALS = {key: Signals(feature_row({"hr_bpm": 60 + key, "pat_upstroke_ms": 250 - key})) for key in range(1, 13)}


def study(late_sbp):
    """The first subject withdraws between the visits."""
    lines = ["subject,session,test,time,ref_sbp,ref_dbp"]
    for subject in range(3):
        for day, sbp in ((1, 120), (8, 130 if subject else late_sbp)):
            lines.append(f"{subject},{day},calibration,2026-01-0{day} 09:00,{sbp},80")
            lines.append(f"{subject},{day},static,2026-01-0{day} 09:10,{124 + day},80")
    record = lay_out(table(*lines)).study
    left = Participation(outcome=Status.WITHDRAWN, outcome_on=date(2026, 1, 3))
    return replace(record, subjects=(replace(record.subjects[0], participation=left), *record.subjects[1:]))


@pytest.mark.parametrize("late_sbp", [90, 170])
def test_it_moves_no_estimate_of_a_run(late_sbp):
    usual, other = (evaluate(Material(study(sbp), SIGNALS), look_up("change", None, {}, 0)) for sbp in (130, late_sbp))
    assert [each.pressure.sbp for each in other.plan.people["0"].calibration] == [120]
    assert (other.outcomes, other.baselines) == (usual.outcomes, usual.baselines)


def test_it_is_kept_from_a_devices_baselines():
    ledger = ledger_of(study(170), MethodRecord(dict.fromkeys(range(2, 13, 2), Pressure(125, 80))))
    members = cohort_of_device(ledger).members
    assert [[each.sbp for each in member.calibration] for member in members[:2]] == [[120], [120, 130]]

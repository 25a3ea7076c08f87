"""Studies whose features are given outright, so that no waveform needs analysing."""

import numpy as np

from estimation.estimators.cases import Signals, feature_row
from estimation.estimators.evaluation import evaluate
from estimation.estimators.plan import Material
from estimation.estimators.registry import look_up
from studies.formats.tables.layout import lay_out
from studies.validation.protocol.records import Pressure
from studies.validation.statistics.baselines.catalogue import PLAIN_BASELINES
from tests.helpers import table

PAIRED = "subject,session,role,ref_sbp,ref_dbp"


def material(lines, features, protocol=None):
    """`features` has an item for each measurement in order: a dictionary, a pulse arrival time, or None."""
    rows = (each if isinstance(each, dict) else {"pat_upstroke_ms": each} for each in features)
    signals = {key: Signals(feature_row(row)) for key, row in enumerate(rows, 1)}
    return Material(lay_out(table(*lines, protocol=protocol)).study, signals)


def run(
    lines,
    features,
    estimator="dmk-bh",
    calibration=None,
    *,
    seed=0,
    protocol=None,
    baselines=PLAIN_BASELINES,
    **settings,
):
    recipe = look_up(estimator, calibration, settings, seed)
    return evaluate(material(lines, features, protocol), recipe, baselines=baselines)


def baseline(evaluation, name):
    return next(outcomes for each, outcomes in evaluation.baselines.items() if each.name == name)


def cohort(sbps, each=3):
    return [PAIRED, *(f"{index // each},,,{sbp:.3f},{0.6 * sbp:.3f}" for index, sbp in enumerate(sbps))]


def mae(outcomes, sbps):
    return np.mean([abs(each.sbp - sbps[key - 1]) for key, each in outcomes.items() if isinstance(each, Pressure)])


def both(pressure):
    return pressure.sbp, pressure.dbp

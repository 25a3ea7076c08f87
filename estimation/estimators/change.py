"""The calibration plus a learned change."""

from collections.abc import Sequence

import numpy as np

from estimation.estimators.cases import Case, Need, Reading, cases_of, latest_of, pressures_in, table
from estimation.estimators.interface import Calibrator, Context, Estimator, Weights
from estimation.estimators.pulse_channel import ANY_PULSE
from estimation.estimators.settings import Settings
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.statistics.regression.scaling import mean_of_known
from studies.validation.statistics.regression.slopes import fit_slopes, own_slopes, pressure_changes

# None of these depends on the sensor's gain, or needs a notch, which exercise takes away.
_SHAPES = ("ppg_ascending_time_ms", "ppg_width_50_ms", "ppg_k_value")
_CALIBRATIONS = ("least-squares", "optp")


def _of_the_pulse(settings: Settings) -> tuple[str, ...]:
    return tuple(ANY_PULSE + name for name in (settings.time, *_SHAPES))


def _needs(settings: Settings) -> list[Need]:
    return [Need("heart rate", ("hr_bpm",)), Need("pulse wave", _of_the_pulse(settings))]


def _inputs(cases: Sequence[Case], context: Context) -> FloatArray:
    values = table(cases, ["hr_bpm", *_of_the_pulse(context.settings)])
    return np.log(np.where(values > 0, values, np.nan))


def _train(readings: Sequence[Reading], context: Context) -> Weights:
    subjects = np.array([each.case.subject.code for each in readings])
    return fit_slopes(_inputs(cases_of(readings), context), pressures_in(readings), subjects, 2, context.seed)


def _calibrate(population: Weights, readings: Sequence[Reading], _name: str, context: Context) -> Weights:
    """Every reading has a say in the slopes. The change is counted from the latest calibration."""
    inputs, pressures, latest = _inputs(cases_of(readings), context), pressures_in(readings), len(latest_of(readings))
    return {
        **population,
        "slopes": own_slopes(population, inputs, pressures),
        "inputs": mean_of_known(inputs[-latest:]),
        "mmhg": mean_of_known(pressures[-latest:]),
    }


def _predict(weights: Weights, cases: Sequence[Case], context: Context) -> FloatArray:
    """Other subjects' weights alone give no level, and so no pressure."""
    changes = _inputs(cases, context) - weights.get("inputs", np.nan)
    return weights.get("mmhg", np.nan) + pressure_changes(weights, weights["slopes"], changes)


CHANGE = Estimator(
    name="change",
    title="Change from calibration",
    description=(
        "The latest calibration, plus slopes on the changes in ln heart rate, ln pulse arrival time and the pulse's "
        "shape. They are fitted within other subjects, and drawn towards the subject's own by their calibrations."
    ),
    needs=_needs,
    train=_train,
    predict=_predict,
    calibrations=_CALIBRATIONS,
    calibrator=Calibrator(_calibrate, from_population=_CALIBRATIONS),
    settings=("time",),
    trains_on_calibrations=True,
)

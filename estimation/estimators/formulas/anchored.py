"""The formulas that start from a calibration point. Unless it says otherwise, `y` has rows of SBP and DBP."""

import numpy as np

from estimation.estimators.formulas.laws import Anchored, columns
from estimation.estimators.formulas.symbols import Inputs
from studies.formats.waveforms.waveform import FloatArray

_BLOOD_DENSITY = 1060 / 133.322  # kg/m³ over Pa per mmHg, so that density times speed squared is in mmHg
_WALL_GAMMA_PER_MMHG = 0.031


def mean_pressure_of(y: FloatArray) -> FloatArray:
    return (y[..., 0] + 2 * y[..., 1]) / 3


def _point(x: Inputs, y: FloatArray) -> list[float]:
    return [*y[0], x["T"][0]]


def _intensity(theta: FloatArray, x: Inputs) -> FloatArray:
    sbp0, dbp0, t0, pir0 = theta
    dbp = dbp0 * pir0 / x["PIR"]
    return columns(dbp + (sbp0 - dbp0) * (t0 / x["T"]) ** 2, dbp)


def _systolic(theta: FloatArray, x: Inputs) -> FloatArray:
    sbp0, t0 = theta
    return sbp0 - 2 * (x["T"] - t0) / (x["gamma"] * t0)


def _mk_bh(theta: FloatArray, x: Inputs) -> FloatArray:
    sbp0, dbp0, t0 = theta
    sbp = _systolic(theta[[0, 2]], x)
    return columns(sbp, sbp - (sbp0 - dbp0) * (t0 / x["T"]) ** 2)


def _logarithmic(slope: FloatArray, point: FloatArray, x: Inputs) -> FloatArray:
    sbp0, dbp0, t0 = point
    pulse = (sbp0 - dbp0) * (t0 / x["T"]) ** 2
    dbp = mean_pressure_of(point) + slope * np.log(t0 / x["T"]) - pulse / 3
    return columns(dbp + pulse, dbp)


def _slope_and_point(x: Inputs, y: FloatArray) -> list[float]:
    """The first reading is the calibration point, and the second's MBP gives A."""
    first, second = mean_pressure_of(y)
    return [(second - first) / np.log(x["T"][0] / x["T"][1]), *_point(x, y)]


def _stiffness(beta: FloatArray, x: Inputs) -> FloatArray:
    dbp = 2 * _BLOOD_DENSITY * x["cD"] ** 2 / beta
    return columns(dbp * np.exp(beta * x["dD"] / x["D"]), dbp)


def _two_speeds(_theta: FloatArray, x: Inputs) -> FloatArray:
    strain = x["dD"] / x["D"]
    return _stiffness(np.log(x["cS"] ** 2 / (x["cD"] ** 2 * (1 + strain))) / strain, x)


def _impedance_anchor(x: Inputs, y: FloatArray) -> list[float]:
    """The base state is the calibration's diastole, and its systole gives K."""
    (sbp, dbp), z0 = y[0], x["ZD"][0]
    return [dbp, np.expm1((sbp - dbp) / (_BLOOD_DENSITY * x["PWV"][0] ** 2)) / (z0 - x["ZS"][0]), z0]


def _impedance(theta: FloatArray, x: Inputs) -> FloatArray:
    p0, k, z0 = theta
    return columns(*(p0 + _BLOOD_DENSITY * x["PWV"] ** 2 * np.log1p(k * (z0 - x[z])) for z in ("ZS", "ZD")))


def _wall_anchor(x: Inputs, y: FloatArray) -> list[float]:
    """Only the product h E0 matters, so its logarithm is the one unknown."""
    mean = y[0, 1] + x["k"][0] * (y[0, 0] - y[0, 1])
    return [np.log(_BLOOD_DENSITY * x["D"][0] * x["PWV"][0] ** 2) - _WALL_GAMMA_PER_MMHG * mean]


def _wall(theta: FloatArray, x: Inputs) -> FloatArray:
    dynamic = _BLOOD_DENSITY * x["PWV"] ** 2
    pulse = 2 * dynamic * x["dD"] / x["D"]
    dbp = (np.log(dynamic * x["D"]) - theta[0]) / _WALL_GAMMA_PER_MMHG - x["k"] * pulse
    return columns(dbp + pulse, dbp)


INTENSITY = Anchored(lambda x, y: [*_point(x, y), x["PIR"][0]], _intensity, free=2)
SYSTOLIC = Anchored(lambda x, y: [y[0], x["T"][0]], _systolic, free=1)  # y holds SBP alone
MK_BH = Anchored(_point, _mk_bh, free=2)
DMK_BH = Anchored(_point, lambda theta, x: _logarithmic(2 / x["gamma"], theta, x), free=2)
LOGARITHMIC = Anchored(_slope_and_point, lambda theta, x: _logarithmic(theta[0], theta[1:], x), free=3, unknowns=2)
STIFFNESS = Anchored(lambda x, y: [np.log(y[0, 0] / y[0, 1]) * x["D"][0] / x["dD"][0]], _stiffness, free=1)
TWO_SPEEDS = Anchored(lambda _x, _y: [], _two_speeds, free=0, unknowns=0)
IMPEDANCE = Anchored(_impedance_anchor, _impedance, free=2)
WALL = Anchored(_wall_anchor, _wall, free=1)

"""The formulas that are not linear in their coefficients, each with a way to come near them."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from estimation.estimators.formulas.laws import Curve, columns, regress
from estimation.estimators.formulas.symbols import Inputs
from studies.formats.waveforms.waveform import FloatArray


def _shifted_square_guesses(x: Inputs, y: FloatArray) -> Iterator[FloatArray]:
    """Given c the formula is a straight line. Its pole may not lie among the readings."""
    t = x["T"]
    gaps = np.ptp(t) * np.logspace(-1, 2, 10)
    exact = _exact_poles(t, y) if len(y) == 3 else []
    for c in (*exact, *(t.min() - gaps), *(t.max() + gaps)):
        line = None if t.min() <= c <= t.max() else regress(columns(1, (t - c) ** -2.0), y)
        if line is not None and line[1] > 0:
            yield np.array([line[0], np.sqrt(line[1]), c])


def _exact_poles(t: FloatArray, y: FloatArray) -> list[float]:
    """Dividing two differences of three readings removes a and b, and leaves a cubic in c."""

    def side(one: int, other: int) -> FloatArray:
        square = [1, -2 * t[other], t[other] ** 2]
        return (y[0] - y[other]) * (t[one] - t[0]) * np.convolve([-2, t[0] + t[one]], square)

    return [root.real for root in np.roots(side(1, 2) - side(2, 1)) if abs(root.imag) < 1e-12]


def _exponential_guesses(x: Inputs, y: FloatArray) -> Iterator[FloatArray]:
    if (line := regress(columns(1, -1 / x["PWV"]), np.log(y))) is not None:
        yield np.array([np.exp(line[0]), line[1]])


def _root_guesses(x: Inputs, y: FloatArray) -> Iterator[FloatArray]:
    """Squared, the formula is linear in a, b - a² and c."""
    inverse_square = x["T"] ** -2.0
    if (plane := regress(columns(2 * y, 1, inverse_square), y**2)) is not None:
        yield np.array([plane[0], plane[1] + plane[0] ** 2, plane[2]])
    for a in y.min() - np.logspace(0, 3, 4):
        if (line := regress(columns(1, inverse_square), (y - a) ** 2)) is not None:
            yield np.array([a, *line])


def _two_term_guesses(x: Inputs, y: FloatArray) -> Iterator[FloatArray]:
    pwv = x["PWV"]
    for p3, p4 in product(np.array([-2, -1, -0.5, 0.5]) / pwv.mean(), (2, 3, 5, 7, 9)):
        if (plane := regress(columns(pwv * np.exp(p3 * pwv), pwv**p4, 1), y)) is not None:
            yield np.array([plane[0], plane[1], p3, p4, plane[2]])


SHIFTED_SQUARE = Curve(3, lambda p, x: p[0] + (p[1] / (x["T"] - p[2])) ** 2, _shifted_square_guesses)
EXPONENTIAL = Curve(2, lambda p, x: p[0] * np.exp(-p[1] / x["PWV"]), _exponential_guesses)
ROOT = Curve(3, lambda p, x: p[0] + np.sqrt(p[1] + p[2] / x["T"] ** 2), _root_guesses)
TWO_TERM = Curve(
    5, lambda p, x: p[0] * x["PWV"] * np.exp(p[2] * x["PWV"]) + p[1] * x["PWV"] ** p[3] + p[4], _two_term_guesses
)

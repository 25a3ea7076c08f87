"""The three shapes of equation. Each is solved exactly from as many readings as it has unknowns, or fitted to more."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import Any, Protocol

import numpy as np
from scipy import optimize

from estimation.estimators.formulas.symbols import Inputs
from studies.formats.waveforms.waveform import FloatArray

MOST_SETS = 200
_EXACT_MMHG = 1e-4
_FAR_MMHG = 1e6

Value = Callable[[FloatArray, Inputs], FloatArray]  # from the coefficients and the inputs


class Law(Protocol):
    """Both ways give None where the readings do not settle real coefficients."""

    @property
    def unknowns(self) -> int: ...
    @property
    def value(self) -> Value: ...
    def solve(self, x: Inputs, y: FloatArray) -> FloatArray | None: ...
    def fit(self, x: Inputs, y: FloatArray) -> FloatArray | None: ...


@dataclass(frozen=True, slots=True)
class Linear:
    """A sum of terms, each with a coefficient."""

    unknowns: int
    terms: Callable[[Inputs], Sequence[Any]]

    @property
    def value(self) -> Value:
        return lambda theta, x: columns(*self.terms(x)) @ theta

    def fit(self, x: Inputs, y: FloatArray) -> FloatArray | None:
        return regress(columns(*self.terms(x)), y)

    solve = fit


@dataclass(frozen=True, slots=True)
class Curve:
    """Not linear in its coefficients. `guesses` must hold the exact solution, where there is one."""

    unknowns: int
    value: Value
    guesses: Callable[[Inputs, FloatArray], Iterable[FloatArray]]

    def solve(self, x: Inputs, y: FloatArray) -> FloatArray | None:
        return next((each for each in self.guesses(x, y) if self._miss(each, x, y) < _EXACT_MMHG), None)

    def fit(self, x: Inputs, y: FloatArray) -> FloatArray | None:
        if len(np.unique(columns(*x.values()), axis=0)) < self.unknowns:
            return None
        misses = [(miss, each) for each in self.guesses(x, y) if np.isfinite(miss := self._miss(each, x, y))]
        return _refine(self.value, min(misses, key=lambda each: each[0])[1], self.unknowns, x, y) if misses else None

    def _miss(self, theta: FloatArray, x: Inputs, y: FloatArray) -> float:
        return float(np.linalg.norm(self.value(theta, x) - y))


@dataclass(frozen=True, slots=True)
class Anchored:
    """Its coefficients are read off a calibration point. Least squares moves the first `free` of them."""

    anchor: Callable[[Inputs, FloatArray], Sequence[float]]
    value: Value
    free: int
    unknowns: int = 1

    def solve(self, x: Inputs, y: FloatArray) -> FloatArray | None:
        theta = np.array(self.anchor(x, y))
        return theta if np.isfinite(theta).all() else None

    def fit(self, x: Inputs, y: FloatArray) -> FloatArray | None:
        start = average_solutions(self, x, y, seed=0)
        return None if start is None else _refine(self.value, start, self.free, x, y)


def average_solutions(law: Law, x: Inputs, y: FloatArray, seed: int) -> FloatArray | None:
    """Shao's aPTP: solve from each set of readings, drop solutions that are not real or that repeat, and average."""
    solutions: dict[tuple[str, ...], FloatArray] = {}
    for rows in _sets(len(y), law.unknowns, seed):
        theta = law.solve(rows_of(x, rows), y[rows])
        if theta is not None:
            solutions.setdefault(tuple(f"{round(each, 9) + 0:.8g}" for each in theta.tolist()), theta)
    return np.mean(list(solutions.values()), axis=0) if solutions else None


def amplification(law: Law, theta: FloatArray, x: Inputs, fitted: int) -> float:
    """How far independent errors of 1 in the first `fitted` rows move the values at the others, as a root mean square.

    It is that of least squares, which no other way of solving can better.
    """
    free = law.free if isinstance(law, Anchored) else len(theta)
    here, steps = law.value(theta, x), 1e-6 * np.diag(np.abs(theta) + 1e-6)[:free]
    gradient = np.stack([law.value(theta + step, x) - here for step in steps], axis=-1)
    known, wanted = (each.reshape(-1, free) for each in (gradient[:fitted], gradient[fitted:]))
    known, wanted = (each[np.isfinite(each).all(axis=1)] for each in (known, wanted))
    if not (len(known) and len(wanted)):
        return 0
    sizes = np.maximum(np.abs(known).max(axis=0), 1e-300)
    return float(np.linalg.norm(wanted / sizes @ np.linalg.pinv(known / sizes)) / np.sqrt(len(wanted)))


def rows_of(x: Inputs, rows: Any) -> Inputs:
    return {symbol: values[rows] for symbol, values in x.items()}


def columns(*terms: Any) -> FloatArray:
    return np.column_stack(np.broadcast_arrays(*terms))


def regress(design: FloatArray, y: FloatArray) -> FloatArray | None:
    sizes = np.abs(design).max(axis=0)  # terms differ by orders of magnitude, which would pass for lost rank
    if not (np.isfinite(sizes).all() and sizes.all() and np.isfinite(y).all()):
        return None
    theta, _, rank, _ = np.linalg.lstsq(design / sizes, y, rcond=1e-10)
    return theta / sizes if rank == design.shape[1] else None


def _sets(count: int, size: int, seed: int) -> list[list[int]]:
    if size == 1 or comb(count, size) <= MOST_SETS:
        return [list(rows) for rows in combinations(range(count), size)]
    return np.sort(np.random.default_rng(seed).random((MOST_SETS, count)).argsort()[:, :size]).tolist()


def _refine(value: Value, start: FloatArray, free: int, x: Inputs, y: FloatArray) -> FloatArray:
    def residuals(moved: FloatArray) -> FloatArray:
        errors = (value(np.concatenate([moved, start[free:]]), x) - y).ravel()
        return np.where(np.isfinite(errors), errors, _FAR_MMHG)

    moved = optimize.leastsq(residuals, start[:free], full_output=True)[0]
    return np.concatenate([moved, start[free:]])

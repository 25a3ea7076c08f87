"""A formula as an estimator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from estimation.estimators.cases import Case, Need, Reading, cases_of, pressures_in
from estimation.estimators.formulas import symbols
from estimation.estimators.formulas.anchored import mean_pressure_of
from estimation.estimators.formulas.laws import Law, amplification, average_solutions, columns, rows_of
from estimation.estimators.interface import Calibrator, CannotFitError, Context, Estimator, Weights
from estimation.estimators.settings import Settings
from studies.formats.waveforms.waveform import FloatArray

# What an equation gives, from rows of SBP and DBP.
_TARGETS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "sbp": lambda y: y[:, 0],
    "dbp": lambda y: y[:, 1],
    "both": lambda y: y,
    "mbp": mean_pressure_of,
    "pp_over_mbp": lambda y: (y[:, 0] - y[:, 1]) / mean_pressure_of(y),
}
_POINT_TO_POINT = ("optp", "aptp")


@dataclass(frozen=True, slots=True)
class Formula:
    name: str
    title: str
    text: str
    inputs: str  # symbols, separated by spaces
    laws: Mapping[str, Law]  # by target
    calibrations: tuple[str, ...]
    # Point to point, the coefficients are other subjects' and only a constant is the subject's own.
    shifts: bool = False
    first_readings: int = 0
    first_minutes: float = 0

    @property
    def estimator(self) -> Estimator:
        unknowns = max(law.unknowns for law in self.laws.values())
        settings = (name for symbol in self.inputs.split() for name in symbols.SETTINGS.get(symbol, ()))
        return Estimator(
            name=self.name,
            title=self.title,
            description=f"{self.text}.",
            needs=self._needs,
            train=lambda readings, context: self._fit(readings, "least-squares", context),
            predict=self._predict,
            calibrations=self.calibrations,
            calibrator=Calibrator(
                self._calibrate,
                unknowns,
                _POINT_TO_POINT if self.shifts else (),
                self.first_readings,
                self.first_minutes,
                self._amplification if unknowns > 1 else None,
            ),
            settings=tuple(dict.fromkeys(settings)),
        )

    def _needs(self, settings: Settings) -> list[Need]:
        return list(dict.fromkeys(need for each in self.inputs.split() for need in symbols.needs_of(each, settings)))

    def _values(self, cases: Sequence[Case], context: Context) -> symbols.Inputs:
        return {symbol: symbols.values_of(symbol, cases, context.settings) for symbol in self.inputs.split()}

    def _calibrate(self, population: Weights, readings: Sequence[Reading], how: str, context: Context) -> Weights:
        if not (self.shifts and how in _POINT_TO_POINT):
            return self._fit(readings, how, context)
        shifts = pressures_in(readings) - self._predict(population, cases_of(readings), context)
        distinct = [np.unique(each[np.isfinite(each)].round(9)) for each in shifts.T]
        return {**population, "shift": np.array([each.mean() if len(each) else np.nan for each in distinct])}

    @np.errstate(all="ignore")  # a value that is not real is NaN, which is dealt with
    def _fit(self, readings: Sequence[Reading], how: str, context: Context) -> Weights:
        inputs, pressures, weights = self._values(cases_of(readings), context), pressures_in(readings), {}
        for target, law in self.laws.items():
            if not law.unknowns:
                weights[target] = np.empty(0)
                continue
            y = _TARGETS[target](pressures)
            known = np.isfinite(y.reshape(len(y), -1)).all(axis=1)
            if target == "dbp" and not known.any():
                continue  # a study of SBP alone
            if known.sum() < law.unknowns:
                raise CannotFitError(
                    f"too few readings{' with DBP' * (not known.all())}: the formula needs {law.unknowns}"
                )
            x, y = rows_of(inputs, known), y[known]
            theta = average_solutions(law, x, y, context.seed) if how in _POINT_TO_POINT else law.fit(x, y)
            if theta is None:
                raise CannotFitError("the readings give the formula no real solution, or their inputs do not vary")
            weights[target] = theta
        return weights

    @np.errstate(all="ignore")
    def _amplification(
        self, weights: Weights, readings: Sequence[Reading], cases: Sequence[Case], context: Context
    ) -> float:
        """Of the first equation, which gives SBP or the mean pressure."""
        target, law = next(iter(self.laws.items()))
        x = self._values([*cases_of(readings), *cases], context)
        return amplification(law, weights[target], x, len(readings))

    @np.errstate(all="ignore")
    def _predict(self, weights: Weights, cases: Sequence[Case], context: Context) -> FloatArray:
        x = self._values(cases, context)
        parts = {target: law.value(weights[target], x) for target, law in self.laws.items() if target in weights}
        if "both" in parts:
            return parts["both"]
        if "mbp" in parts:
            pulse = parts["mbp"] * parts["pp_over_mbp"]
            return columns(parts["mbp"] + 2 * pulse / 3, parts["mbp"] - pulse / 3)
        return columns(parts["sbp"], parts.get("dbp", np.nan)) + weights.get("shift", 0)

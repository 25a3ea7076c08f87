"""Windows with their references, as one training is given them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimation.estimators.cases import Case, Reading, cases_of, pressures_in, table
from estimation.estimators.deep.designs import Design
from estimation.estimators.deep.store import WindowStore, store_for
from estimation.estimators.deep.window_filter import is_usual
from estimation.estimators.interface import CannotFitError, Context
from estimation.estimators.settings import Settings
from estimation.signals.segments import BoolArray, IntArray
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.statistics.regression.folds import assign_folds

_HELD_OUT_ONE_IN = 8  # of the four fifths that train, which makes the CNN paper's 70/10/20


@dataclass(frozen=True, slots=True)
class Examples:
    """An entry for each window in every array. The windows themselves stay in the store."""

    store: WindowStore
    rows: IntArray
    facts: FloatArray  # demographics
    pressures: FloatArray
    readings: IntArray  # places in the readings that they came from

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: IntArray | BoolArray) -> "Examples":
        return Examples(
            self.store, self.rows[chosen], self.facts[chosen], self.pressures[chosen], self.readings[chosen]
        )


def facts_of(design: Design, cases: Sequence[Case], settings: Settings) -> FloatArray:
    return table(cases, settings.facts if design.takes_demographics else ())


def examples_of(design: Design, readings: Sequence[Reading], context: Context) -> Examples:
    store = store_for(design.windowing(context.settings), context)
    rows, places = [], []
    for place, reading in enumerate(readings):
        context.tick()
        if design.filters_windows and not is_usual(reading.pressure):
            continue
        for cut in map(store.cut, reading.case.clips):
            kept = (cut.rows[cut.steady] if design.filters_windows else cut.rows).tolist()
            rows += kept
            places += [place] * len(kept)
    if len(rows) < 2:
        raise CannotFitError("fewer than two windows are fit to train on")
    facts = facts_of(design, cases_of(readings), context.settings)
    return Examples(store, np.array(rows), facts[places], pressures_in(readings)[places], np.array(places))


def hold_out_subjects(examples: Examples, readings: Sequence[Reading], seed: int) -> tuple[Examples, Examples]:
    """Those to train on, and those that decide when to stop."""
    codes = [reading.case.subject.code for reading in readings]
    folds = assign_folds((codes[place] for place in np.unique(examples.readings)), seed, _HELD_OUT_ONE_IN)
    if len(folds) < 2:
        raise CannotFitError("a network needs two other subjects with windows: one to train on, one to hold out")
    is_held = np.array([folds.get(code) == 0 for code in codes])[examples.readings]
    training = examples[~is_held]
    if len(training) < 2:
        raise CannotFitError("fewer than two windows are left to train on once a subject is held out")
    return training, examples[is_held]


def stressing_the_newest(examples: Examples, newest: int) -> Examples:
    """It counts as much as all the earlier readings, which are there so that they are not forgotten."""
    new, old = np.flatnonzero(examples.readings == newest), np.flatnonzero(examples.readings != newest)
    if not len(new):
        raise CannotFitError("the new reading has no window")
    return examples[np.concatenate([old, np.resize(new, max(len(old), len(new)))])]

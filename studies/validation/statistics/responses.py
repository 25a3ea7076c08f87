"""The change that a test brings about, by the reference and by the method, with every subject counted once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from studies.validation.ledger.book import Ledger
from studies.validation.ledger.columns import Columns, PressureColumns
from studies.validation.ledger.rests import NONE
from studies.validation.ledger.rows import Row
from studies.validation.ledger.slots import Fate
from studies.validation.protocol.kinds import ASLEEP, AWAKE, Kind
from studies.validation.protocol.records import Pressure
from studies.validation.statistics.uncertainty import mean_and_sd

_IN_A_SERIES = (Fate.SCORED, Fate.UNPAIRED, Fate.NO_VALUE, Fate.NO_DBP)
_OWN_SIDE_STANDS = (Fate.REFERENCE_EXCLUDED, Fate.REFERENCE_VOID, Fate.REFERENCE_MISSING, Fate.OBSERVERS_DISAGREE)


@dataclass(frozen=True, slots=True)
class Response:
    pressure: str
    subjects: int
    reference_change: float
    method_change: float
    mean_error: float
    sd_error: float | None


@dataclass(frozen=True, slots=True)
class SeriesReading:
    """One side's, in a 24-hour test."""

    row: Row
    is_reference: bool
    pressure: Pressure


def responses_to(columns: Columns, mask: np.ndarray) -> list[Response]:
    """Of the pairs in the mask, from the resting pairs before them."""
    changed = mask & ~columns.resting & (columns.rest != NONE)
    return [_from_rest(columns, values, changed) for values in columns.pressures] if changed.any() else []


def _from_rest(columns: Columns, values: PressureColumns, mask: np.ndarray) -> Response:
    subject, counts = columns.subject[mask], columns.pairs_each(mask)
    reference, method = (
        np.bincount(subject, columns.from_rest(each)[mask], len(counts))[counts > 0] / counts[counts > 0]
        for each in (values.reference, values.estimate)
    )
    return _response(values.pressure, reference, method)


def _response(pressure: str, reference: np.ndarray, method: np.ndarray) -> Response:
    return Response(
        pressure, len(method), float(reference.mean()), float(method.mean()), *mean_and_sd(method - reference)
    )


def series_in(ledger: Ledger, name: str | None = None) -> list[SeriesReading]:
    """Each side's own readings, whether or not the other side has one at that time."""
    readings = []
    for row in ledger.rows:
        slot = row.slot
        if slot.kind is Kind.AWAKE_ASLEEP and name in (None, slot.test):
            if slot.pressure and row.fate in _IN_A_SERIES:
                readings.append(SeriesReading(row, True, slot.pressure))
            if row.estimate and row.fate in (*_IN_A_SERIES, *_OWN_SIDE_STANDS):
                readings.append(SeriesReading(row, False, row.estimate))
    return readings


def dips_in(series: Sequence[SeriesReading]) -> list[Response]:
    """Asleep minus awake, over the subjects who have both states on both sides."""
    responses = []
    for pressure in ("sbp", "dbp"):
        values: dict[str, dict[tuple[bool, str], list[float]]] = defaultdict(lambda: defaultdict(list))
        for each in series:
            slot, mmhg = each.row.slot, getattr(each.pressure, pressure)
            if mmhg is not None and slot.condition in (AWAKE, ASLEEP):
                values[slot.subject][each.is_reference, slot.condition].append(mmhg)
        if whole := [own for own in values.values() if len(own) == 4]:
            dips = ([fmean(own[side, ASLEEP]) - fmean(own[side, AWAKE]) for own in whole] for side in (True, False))
            responses.append(_response(pressure, *map(np.array, dips)))
    return responses

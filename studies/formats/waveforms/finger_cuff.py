"""The exports of Finapres, CNAP and their like: tables with a row for each beat, and waves under a general name."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from studies.formats.waveforms.limits import check_size
from studies.formats.waveforms.names import FINGER_MONITORS, FINGER_PRESSURE, beat_kind, kind_from_name, plain_name
from studies.formats.waveforms.trace import Column, Trace, with_warnings
from studies.formats.waveforms.waveform import LEAST_RATE_HZ, FloatArray, Start

_BEAT_INTERVALS_S = (0.25, 2.5)
_RECALIBRATING = re.compile(r"physiocal(active)?|nobeatdetected")  # the monitor then repeats its last values
_ANY_PRESSURE = re.compile(r"bp|(blood)?pressure")


def is_beat_table(times_s: FloatArray, columns: list[Column]) -> bool:
    """Pressures at the pace of a heart, with no waveform beside them."""
    pressures = [each for each in columns if beat_kind(each.name, in_beat_table=True)]
    if not pressures or any(len(each.values) != len(times_s) for each in columns):
        return False
    known = np.isfinite(times_s)
    if (np.diff(times_s[known]) < 0).any() or known.sum() < 2:
        return False
    fullest = max(columns, key=lambda each: np.isfinite(each.values).sum())
    for column, least_s in ((pressures[0], _BEAT_INTERVALS_S[0]), (fullest, 1.2 / LEAST_RATE_HZ)):
        steps_s = np.diff(times_s[known & np.isfinite(column.values)])
        if not len(steps_s) or not least_s <= np.median(steps_s) <= _BEAT_INTERVALS_S[1]:
            return False
    return True


def traces_of_beats(name: str, times_s: FloatArray, start: Start, columns: list[Column]) -> list[Trace]:
    """Each beat's values at its time on an even grid, with NaN between beats."""
    known = np.isfinite(times_s)
    duration_s = times_s[known][-1] - times_s[known][0]
    check_size(name, duration_s=duration_s, samples=duration_s * LEAST_RATE_HZ * len(columns))
    places = np.rint((times_s[known] - times_s[known][0]) * LEAST_RATE_HZ).astype(np.int64)
    held = np.zeros(len(places), bool)
    for flag in (each for each in columns if _RECALIBRATING.fullmatch(plain_name(each.name))):
        held |= flag.values[known] > 0
    traces = []
    for column in columns:
        kind, values = beat_kind(column.name, in_beat_table=True), column.values[known]
        kept = np.isfinite(values) & ~(held & bool(kind))
        samples = np.full(places[-1] + 1, np.nan)
        samples[places[kept]] = values[kept]
        traces.append(Trace(column.name, samples, LEAST_RATE_HZ, column.unit, kind, start=start, is_series=True))
    left_out = {"beats during which the cuff recalibrated": held.sum(), "rows without a time": (~known).sum()}
    return with_warnings(traces, *(f"{what} are left out: {count}" for what, count in left_out.items() if count))


def with_finger_kinds(columns: list[Column], title: Sequence[str]) -> list[Column]:
    """Under a finger monitor's title, "BP" or "Arterial pressure" is no arterial line."""
    if not re.search(rf"\b({FINGER_MONITORS}|task force)", " ".join(title).casefold()):
        return columns
    return [
        replace(each, kind=FINGER_PRESSURE)
        if kind_from_name(each.name) == "abp" or _ANY_PRESSURE.fullmatch(plain_name(each.name))
        else each
        for each in columns
    ]

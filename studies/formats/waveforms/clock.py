"""Dates and times of day, written as text, to seconds."""

import re
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np

from studies.formats.waveforms.waveform import FloatArray

_DAY_S = 86400
_DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"
_CLOCK = (
    rf"^\[?(?:(?P<date>{_DATE})(?:T|,? +|_)|(?P<days>\d{{1,3}}) days?,? )?"
    r"(?P<first>\d{1,3}):(?P<second>[0-5]?\d)(?::(?P<third>[0-5]?\d))?"
    r"(?:[.,](?P<fraction>\d+)|:(?P<millis>\d{3}))? ?(?P<half>[AaPp][Mm])?"
    r" ?(?:Z|UTC|(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?"
    rf"(?: (?P<date_after>{_DATE}))?\]?$"
)


def is_clock(cell: str) -> bool:
    return bool(re.match(_CLOCK, cell, re.ASCII))


def clock_seconds(cells: Any, first_cell: str) -> FloatArray:
    """Seconds for an Arrow array of text, NaN where it is no time. `first_cell` is the first of the whole column."""
    import pyarrow as pa
    import pyarrow.compute as pc

    first = re.match(_CLOCK, first_cell, re.ASCII)
    if not first:
        return np.full(len(cells), np.nan)
    first_date = first["date"] or first["date_after"] or ""
    if re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:", first_cell):
        with suppress(pa.ArrowInvalid):  # the quick way, for ISO 8601
            zone = "UTC" if first["sign"] or first_cell.endswith("Z") else None
            stamps = cells.cast(pa.timestamp("ns", zone)).to_numpy(zero_copy_only=False)
            return (stamps - np.datetime64(first_date, "ns")) / np.timedelta64(1, "s")

    parts = pc.extract_regex(cells, _CLOCK)

    def text(part: str) -> Any:
        return pc.struct_field(parts, part).fill_null("")

    def holds(part: str, value: str) -> Any:
        return pc.equal(pc.utf8_lower(text(part)), value).to_numpy(zero_copy_only=False)

    def number(part: str, prefix: str = "0") -> FloatArray:
        return pc.binary_join_element_wise(prefix, text(part), "").cast(pa.float64()).to_numpy()

    lead = number("first")
    if first["half"]:
        lead = lead % 12 + 12 * holds("half", "pm")
    # Two fields are minutes and seconds, unless a date or "PM" stands with them.
    has_hours = ~holds("third", "") | bool(first_date or first["half"])
    seconds = np.where(has_hours, 60, 1) * (60 * lead + number("second")) + number("third")
    seconds += number("fraction", "0.") + number("millis", "0.") + _DAY_S * number("days")
    if first["sign"]:
        seconds -= np.where(holds("sign", "-"), -60, 60) * (60 * number("zone_hours") + number("zone_minutes"))
    if first_date:
        dates = text("date" if first["date"] else "date_after").dictionary_encode()
        days = np.array([_days_between(first_date, each) for each in dates.dictionary.to_pylist()])
        seconds += _DAY_S * days[dates.indices.to_numpy()]
    seconds[parts.is_null().to_numpy(zero_copy_only=False)] = np.nan
    return seconds


def is_ambiguous(seconds: FloatArray, first_cell: str) -> bool:
    """Only a fraction tells minutes and seconds from hours and minutes."""
    return bool(re.fullmatch(r"\W*\d+:\d+\W*", first_cell)) and not (seconds % 1 > 0).any()


def unwrapped(seconds: FloatArray, first_cell: str) -> FloatArray:
    """A clock without a date starts again at midnight, and one without hours on the hour."""
    first = re.match(_CLOCK, first_cell, re.ASCII)
    if not first or first["date"] or first["date_after"]:
        return seconds
    cycle_s = _DAY_S if first["third"] or first["half"] else 3600
    for row in np.flatnonzero(np.diff(seconds) < -0.75 * cycle_s)[:1000]:
        seconds[row + 1 :] += cycle_s
    return seconds


def _days_between(first: str, other: str) -> float:
    """A recording spans days and not months, which settles the order of day and month."""
    spans = []
    for order in ((0, 1, 2),) if re.match(r"\d{4}", first) else ((2, 1, 0), (2, 0, 1)):
        with suppress(ValueError, IndexError):
            spans.append((_date(other, order) - _date(first, order)).days)
    return min(spans, key=abs, default=np.nan)


def _date(text: str, order: tuple[int, int, int]) -> date:
    fields = re.split(r"[-/.]", text)
    year, month, day = (int(fields[index]) for index in order)
    return date(year + 2000 if year < 100 else year, month, day)


def origin_of(first_cell: str) -> float:
    """The Unix time of the first cell's midnight, so that files of different days are not taken as simultaneous."""
    first = re.match(_CLOCK, first_cell, re.ASCII)
    text = first and (first["date"] or first["date_after"])
    for order in ((0, 1, 2),) if text and re.match(r"\d{4}", text) else ((2, 1, 0), (2, 0, 1)):
        with suppress(ValueError):
            return float(_DAY_S * (_date(text, order) - date(1970, 1, 1)).days) if text else 0.0
    return 0.0

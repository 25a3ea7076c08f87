"""The study table's columns that name recordings. Each holds one value, or one for each file, joined by |."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import filterfalse
from typing import TypeVar

from studies.errors import InputError
from studies.formats.tables import cells
from studies.formats.tables.sheets import Row, Sheet
from studies.formats.waveforms.waveform import LEAST_RATE_HZ, MOST_RATE_HZ, SIGNAL_KINDS

Window = tuple[float, float]
ChannelKinds = tuple[tuple[str, str | None], ...]
_Value = TypeVar("_Value")

_signal = cells.one_of({kind: kind for kind in SIGNAL_KINDS})


@dataclass(frozen=True, slots=True)
class RecordingName:
    """A file, with what must be known to read it."""

    path: str
    rate_hz: float | None = None
    signal: str | None = None
    kinds: ChannelKinds = ()


@dataclass(frozen=True, slots=True)
class RecordingUse:
    name: RecordingName
    window_s: Window | None


def parse_channel_kind(text: str) -> tuple[str, str | None]:
    name, _, kind = (each.strip() for each in text.rpartition("="))
    if not name or kind.lower() not in (*SIGNAL_KINDS, "none"):
        raise InputError(f"{text.strip()!r} is not NAME=KIND, with one of {', '.join(SIGNAL_KINDS)} or none")
    return name, None if kind.lower() == "none" else kind.lower()


def parse_channel_kinds(text: str) -> ChannelKinds:
    parts = filter(str.strip, [] if cells.is_missing(text) else re.split(r"[;\n]", text))
    kinds = {cells.label(name): kind for name, kind in map(parse_channel_kind, parts)}
    if barred := next((name for name in kinds if "|" in name), None):
        raise InputError(f"{barred!r} has a |, which a table uses to join the values of several recordings")
    return tuple(sorted(kinds.items()))


def channel_kinds_text(kinds: ChannelKinds, separator: str = ";") -> str:
    return separator.join(f"{name}={kind or 'none'}" for name, kind in kinds)


def read_recordings(sheet: Sheet, row: Row) -> tuple[RecordingUse, ...]:
    if not (row.has("recording") and (paths := [*filterfalse(cells.is_missing, _parts(row, "recording"))])):
        return ()

    def for_each_file(column: str, parse: Callable[[str], _Value | None]) -> list[_Value | None]:
        values = [sheet.value(Row(row.number, {column: part}), column, parse) for part in _parts(row, column)]
        if len(values) not in (1, len(paths)):
            sheet.complain(row.number, column, f"give one value, or one for each of the {len(paths)} recordings")
        return values if len(values) == len(paths) else values[:1] * len(paths)

    return tuple(
        RecordingUse(RecordingName(path.replace("\\", "/"), rate, signal, kinds or ()), window)
        for path, rate, signal, kinds, window in zip(
            paths,
            for_each_file("rate_hz", _rate),
            for_each_file("signal", _signal),
            for_each_file("channels", parse_channel_kinds),
            for_each_file("window_s", _window),
            strict=True,
        )
    )


def _parts(row: Row, column: str) -> list[str]:
    return [part.strip() for part in row.cells.get(column, "").split("|")]


def _rate(text: str) -> float | None:
    """1,000 and 1.000 can only be a thousand here, since 1 Hz is no rate of a waveform."""
    plain = re.sub(r"^(\d)[,.\s](\d{3})$", r"\1\2", re.sub(r"\s*hz$", "", text, flags=re.IGNORECASE))
    return cells.number_between(LEAST_RATE_HZ, MOST_RATE_HZ, "Hz")(plain)


def _window(text: str) -> Window | None:
    if cells.is_missing(text):
        return None
    match = re.fullmatch(r"(\d{1,7}(?:\.\d+)?) ?(?:-|–|to) ?(\d{1,7}(?:\.\d+)?)", text)
    if not match or float(match[1]) >= float(match[2]):
        raise InputError(f"{text!r} is not a start and an end in seconds, such as 20-40")
    return float(match[1]), float(match[2])

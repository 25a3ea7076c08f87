"""Where samples come from. A source gives its leads, and then pieces: the next samples of each lead."""

import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import ceil, nan
from threading import Event

import numpy as np
import serial

from estimation.live.tail import STREAMED_KINDS, Lead, why_not_streamable
from studies.errors import InputError
from studies.formats.waveforms.names import kind_from_name
from studies.formats.waveforms.waveform import LEAST_RATE_HZ, MOST_RATE_HZ, FloatArray, Waveform

Piece = list[FloatArray]
Say = Callable[[str], None]

_TICK_S = 0.05
_GAP_AFTER_S = 2
_LONGEST_LINE = 1000
_LARGEST_SAMPLE = 1e20


@dataclass(frozen=True, slots=True)
class Source:
    leads: list[Lead]
    pieces: Callable[[Event], Iterator[Piece]]  # until the event is set, or the source ends


def replay(waveform: Waveform) -> Source:
    channels = [each for each in waveform.channels if each.kind in STREAMED_KINDS and each.rate_hz >= LEAST_RATE_HZ]
    leads = [Lead(each.name, str(each.kind), each.rate_hz) for each in channels]
    _check(leads, [each.name for each in waveform.channels])
    duration_s = max(each.duration_s for each in channels)

    def pieces(stop: Event) -> Iterator[Piece]:
        started, done_s = time.monotonic(), 0.0
        while done_s < duration_s and not stop.wait(_TICK_S):
            now_s = min(time.monotonic() - started, duration_s)
            yield [
                _between(each.samples, round(done_s * each.rate_hz), round(now_s * each.rate_hz)) for each in channels
            ]
            done_s = now_s

    return Source(leads, pieces)


def _between(samples: FloatArray, first: int, end: int) -> FloatArray:
    """A channel that ends before the others goes on as a gap."""
    part = samples[first:end]
    return np.pad(part, (0, end - first - len(part)), constant_values=nan)


def sensor(
    port: str, *, baud: int, rate_hz: float, columns: Sequence[str], kinds: Mapping[str, str | None], say: Say
) -> Source:
    if not LEAST_RATE_HZ <= rate_hz <= MOST_RATE_HZ:
        raise InputError(f"a rate of {rate_hz:g} Hz is outside {LEAST_RATE_HZ} to {MOST_RATE_HZ} Hz")
    if unknown := kinds.keys() - set(columns):
        raise InputError(f"no column is named {min(unknown)!r}; the columns are {', '.join(columns)}")
    found = {place: kinds.get(name, kind_from_name(name)) for place, name in enumerate(columns)}
    leads = {place: Lead(columns[place], str(kind), rate_hz) for place, kind in found.items() if kind in STREAMED_KINDS}
    _check(list(leads.values()), columns)
    try:
        line = serial.Serial(port, baud, timeout=_TICK_S, exclusive=True)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(f"the serial port {port} cannot be opened: {error}") from error

    def pieces(stop: Event) -> Iterator[Piece]:
        for rows in _rows(line, LineReader(len(columns), say), rate_hz, stop):
            yield [rows[:, place] for place in leads]

    return Source(list(leads.values()), pieces)


def _check(leads: list[Lead], names: Sequence[str]) -> None:
    if not any(each.gives_beats for each in leads):
        raise InputError(f"no channel ({', '.join(names)}) is a pulse or an ECG by its name; use --channel NAME=KIND")
    if problem := why_not_streamable(leads):
        raise InputError(f"{problem}; leave some out with --channel NAME=none")


class LineReader:
    """Bytes to rows of samples. A damaged line becomes a gap, so that later samples keep their times."""

    def __init__(self, width: int, say: Say) -> None:
        self.width, self.say = width, say
        self.has_begun = False
        self._rest = b"?"  # the port may have been opened in the middle of a line, so the first never counts
        self._lines = self._damaged = 0

    def rows(self, received: bytes) -> FloatArray:
        *lines, self._rest = re.split(rb"[\r\n]", self._rest + received)
        if len(self._rest) > _LONGEST_LINE:  # as at a wrong baud rate
            lines, self._rest = [*lines, self._rest], b"?"
        rows = []
        for line in filter(bytes.strip, lines):
            self._lines += 1
            row = self._numbers(line) if self._lines > 1 else None
            self.has_begun |= row is not None
            if row is None and self._lines > 1:
                self._complain(line)
            if self.has_begun:  # what comes before is a greeting
                rows.append(row or [nan] * self.width)
        return np.array(rows, dtype=float).reshape(-1, self.width)

    def _numbers(self, line: bytes) -> list[float] | None:
        unlabelled = re.sub(rb"(?<!\w)[A-Za-z]\w*\s*[:=]\s*", b"", line)
        try:
            row = [float(cell) for cell in re.split(rb"\s*[,;]\s*|\s+", unlabelled.strip().rstrip(b",;"))]
        except ValueError:
            return None
        return [each if abs(each) <= _LARGEST_SAMPLE else nan for each in row] if len(row) == self.width else None

    def _complain(self, line: bytes) -> None:
        self._damaged += 1
        if re.fullmatch("10*", str(self._damaged)):  # ever more rarely
            self.say(
                f"Line {self._lines} is not {self.width} number(s): {line[:60]!r} ({self._damaged} so far). "
                "If this goes on, check --columns and --baud."
            )


def _rows(line: serial.Serial, reader: LineReader, rate_hz: float, stop: Event) -> Iterator[FloatArray]:
    heard_at, was_silent = time.monotonic(), False
    with line:
        while not stop.is_set():
            try:
                received = line.read(1)
                received += line.read(line.in_waiting)
            except OSError as error:
                raise InputError(f"the sensor on {line.port} was disconnected: {error}") from error
            silent_s = time.monotonic() - heard_at
            # Only an empty read shows silence: after a pause of this program, the samples wait in the port.
            was_silent |= not received and silent_s > _GAP_AFTER_S and reader.has_begun
            if len(rows := reader.rows(received)):
                if was_silent:
                    reader.say(f"The sensor was silent for {silent_s:.0f} s, which is marked as a gap.")
                    yield np.broadcast_to(nan, (ceil(min(silent_s, 60) * rate_hz), reader.width))
                heard_at, was_silent = time.monotonic(), False
                yield rows

"""LabChart's text export: blocks of rows, each under its own header."""

import re
from dataclasses import dataclass

import numpy as np

from studies.errors import InputError
from studies.formats.waveforms.limits import check_files
from studies.formats.waveforms.text_cells import ColumnReader
from studies.formats.waveforms.text_rows import head_lines, offset_of_line, read_rows
from studies.formats.waveforms.trace import Block, Trace, damaged, joined
from studies.formats.waveforms.units import SECONDS_PER
from studies.formats.waveforms.waveform import FloatArray

_DAY_S = 86400


@dataclass(frozen=True, slots=True)
class _Part:
    traces: list[Trace]
    interval_s: float
    clock_s: float | None  # when the block began
    first_s: float  # the time of its first row, from the start of the block or of the file
    is_from_block: bool


def is_labchart(text: bytes) -> bool:
    return text[:200].lstrip().startswith(b"Interval=")


def read_labchart(name: str, text: bytes, given_hz: float | None) -> list[Trace]:
    starts = [text.index(b"Interval=")]
    starts += [found.start() + 1 for found in re.compile(rb"\nInterval=").finditer(text, starts[0])]
    check_files(name, len(starts))
    parts, row = [], text.count(b"\n", 0, starts[0]) + 1
    for start, end in zip(starts, [*starts[1:], len(text)], strict=True):
        parts.append(_part(name, text[start:end], row))
        row += text.count(b"\n", start, end)
        if _layout(parts[-1]) != _layout(parts[0]):
            raise InputError(f"{name}: block {len(parts)} differs in rate, channels or units; export it by itself")

    blocks: list[list[Block]] = [[] for _ in parts[0].traces]
    end_s = 0.0
    for part in parts:
        start_s = _since(parts[0], part)
        is_unknown = start_s < end_s - part.interval_s / 2
        start_s = end_s if is_unknown else start_s
        for own, trace in zip(blocks, part.traces, strict=True):
            own.append(Block(start_s, trace.samples, follows_pause=is_unknown))
        end_s = start_s + len(part.traces[0].samples) * part.interval_s
    return joined(name, list(zip(parts[0].traces, blocks, strict=True)), end_s)


def _layout(part: _Part) -> list[tuple[str, str, float | None]]:
    return [(trace.name, trace.unit, trace.rate_hz) for trace in part.traces]


def _since(first: _Part, part: _Part) -> float:
    rows_s = part.first_s - first.first_s
    if part.clock_s is None or first.clock_s is None:
        return 0 if part.is_from_block else rows_s
    return part.clock_s - first.clock_s + (rows_s if part.is_from_block else 0)


def _part(name: str, text: bytes, first_row: int) -> _Part:
    lines = head_lines(text, 40)
    count = next((index for index, line in enumerate(lines) if line.strip() and not re.match(r"\w+=", line)), None)
    if count is None:
        raise damaged(name, "LabChart", f"the block at row {first_row} has no samples")
    fields = {key: rest.split("\t")[1:] for key, _, rest in (line.partition("=") for line in lines[:count])}
    number, unit = fields["Interval"][0].split()
    interval_s = float(number.replace(",", ".")) * SECONDS_PER[unit.casefold()]
    rate_hz = float(f"{1 / interval_s:.12g}")
    titles = fields["ChannelTitle"]
    while titles and not titles[-1].strip():
        titles.pop()

    body = re.sub(rb"\t#[^\n]*", b"", text[offset_of_line(text, count) :])  # comments follow a row's samples
    before = len(body.partition(b"\n")[0].rstrip().split(b"\t")) - len(titles)  # a date and a time may lead the row
    if not 0 <= before <= 2:
        raise InputError(f"{name}, row {first_row + count}: its cells do not match the {len(titles)} channel titles")
    readers = [ColumnReader(name, label) for label in [*["Date", "Time"][2 - before :], *titles]]
    read_rows(name, body, 0, first_row + count, "\t", readers)
    read = [reader.column() for reader in readers]
    length = max(len(column.values) for column in read if column)
    traces = [
        Trace(title, column.values if column else np.full(length, np.nan), rate_hz, _unit(fields, index), in_table=True)
        for index, (title, column) in enumerate(zip(titles, read[before:], strict=True))
    ]
    clock = next((column for column in reversed(read[:before]) if column), None)
    times_s = clock.values if clock else np.arange(length, dtype=np.float64) * interval_s
    _check_times(name, times_s, rate_hz)
    days = fields.get("ExcelDateTime", [""])[0].replace(",", ".")
    is_from_block = fields.get("TimeFormat", ["StartOfBlock"])[0].strip() == "StartOfBlock"
    return _Part(traces, interval_s, float(days) * _DAY_S if days else None, float(times_s[0]), is_from_block)


def _check_times(name: str, times_s: FloatArray, rate_hz: float) -> None:
    """LabChart writes every row of a block, so times that stray mean lost rows or a wrong interval."""
    places = np.arange(len(times_s))
    allowed_s = np.maximum(0.75 / rate_hz, 1e-6 * np.abs(times_s))  # times are written to seven digits
    strays = ~(np.abs(times_s - times_s[0] - places / rate_hz) <= allowed_s)
    if strays.any():
        raise InputError(f"{name}: the time {times_s[strays.argmax()]:g} s does not fit the stated {rate_hz:g} Hz")


def _unit(fields: dict[str, list[str]], index: int) -> str:
    """A channel without a unit of its own is in that of its range."""
    named, span = ("".join(fields.get(key, [])[index:][:1]).strip() for key in ("UnitName", "Range"))
    return named if named != "*" and "UnitName" in fields else span.partition(" ")[2]

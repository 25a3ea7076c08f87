"""Columns of numbers in a text file, with or without a header. Polar's exports are such files."""

import re
from dataclasses import replace

from studies.errors import InputError
from studies.formats.waveforms.channel_rows import column_across, read_channel_rows, runs_across
from studies.formats.waveforms.columns import is_time_name, traces_of_columns
from studies.formats.waveforms.cut_line import CUT_LINE, CUT_START, without_cut_line, without_cut_start
from studies.formats.waveforms.finger_cuff import with_finger_kinds
from studies.formats.waveforms.limits import MOST_CHANNELS, check_size
from studies.formats.waveforms.names import plain_name
from studies.formats.waveforms.rates import rate_in_title
from studies.formats.waveforms.text_cells import ColumnReader, is_number
from studies.formats.waveforms.text_header import LINES_LOOKED_AT, Header, delimiter_of, header_of, is_filled
from studies.formats.waveforms.text_rows import head_lines, offset_of_line, read_rows, split
from studies.formats.waveforms.trace import Column, Trace, with_warnings

_FEW_COLUMNS = 8


def read_delimited(name: str, text: bytes, given_hz: float | None) -> list[Trace]:
    if (rest := without_cut_start(text)) is not None:
        return with_warnings(read_delimited(name, rest, given_hz), CUT_START)
    lines = head_lines(text, LINES_LOOKED_AT)
    filled = [index for index, line in enumerate(lines) if is_filled(line)]
    if not filled:
        raise InputError(f"{name}: the file holds no samples")
    delimiter = delimiter_of(lines)
    if runs_across(text, delimiter):
        return read_channel_rows(name, text, delimiter, given_hz)
    if len(filled) == 1 and any(map(is_number, split(lines[filled[0]], delimiter)[:10])):
        return _one_line(name, text, lines[: filled[0]], delimiter)
    if (
        len(filled) == 2
        and len(split(lines[filled[0]], delimiter)) == 1
        and lines[filled[1]].count(delimiter) > MOST_CHANNELS
    ):
        if is_number(lines[filled[0]].strip()):
            raise InputError(
                f"{name}, row {filled[0] + 1}: a lone number stands above the samples; name it or remove it"
            )
        traces = _one_line(name, text, lines[: filled[1]], delimiter)
        return [replace(each, name=each.name or lines[filled[0]].strip('" ')) for each in traces]

    header = header_of(name, lines, delimiter)
    whole = without_cut_line(text, delimiter, len(header.names))
    columns, warnings = _columns(name, whole, header)
    if len(whole) < len(text):
        warnings.append(CUT_LINE)
    if not any(header.names) and len(columns) > _FEW_COLUMNS and len(columns) > len(columns[0].values):
        raise _across(name)
    if not any(header.names):
        columns = [replace(column, name=str(number)) for number, column in enumerate(columns, 1)]
    columns = with_finger_kinds(_with_polar_kinds(columns), lines[: max(0, header.first_line - 1)])
    return with_warnings(traces_of_columns(name, columns, given_hz, header.rate_hz), *warnings)


def _columns(name: str, text: bytes, header: Header) -> tuple[list[Column], list[str]]:
    """Those that hold values, and a warning for each other."""
    check_size(name, channels=len(header.names))
    labels = enumerate(zip(header.names, header.units, strict=True))
    readers = [ColumnReader(name, label, unit, position=position) for position, (label, unit) in labels]
    read_rows(name, text, offset_of_line(text, header.first_line), header.first_line + 1, header.delimiter, readers)
    columns = [column for reader in readers if (column := reader.column())]
    # Times that cannot be read may hide a gap or another rate.
    if not any(column.is_clock or is_time_name(column.name) for column in columns):
        for reader in readers:
            if problem := reader.unread_times():
                raise InputError(problem)
    return columns, [why for reader in readers if (why := reader.why_unused())]


def _one_line(name: str, text: bytes, above: list[str], delimiter: str) -> list[Trace]:
    """One channel, written across."""
    line = text[offset_of_line(text, len(above)) :].rstrip(b" \t\n,;")
    if b"\n" in line:
        raise _across(name)
    rate_hz = next(filter(None, (rate_in_title(name, each) for each in above)), None)
    return [
        Trace(column.name, column.values, rate_hz) for column in filter(None, [column_across(name, line, delimiter)])
    ]


def _across(name: str) -> InputError:
    return InputError(f"{name}: its samples seem to run across; give each channel a column, and each sample a row")


def _with_polar_kinds(columns: list[Column]) -> list[Column]:
    """Polar's logger gives its three optical channels only numbers."""
    if "sensortimestamp" not in {plain_name(column.name) for column in columns}:
        return columns
    return [
        replace(each, kind="ppg") if re.fullmatch(r"channel[012]", plain_name(each.name)) else each for each in columns
    ]

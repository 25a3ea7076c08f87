"""Text with a line for each channel, and its samples across."""

from studies.errors import InputError
from studies.formats.waveforms.clock import is_clock
from studies.formats.waveforms.columns import traces_of_columns
from studies.formats.waveforms.limits import MOST_CHANNELS, check_size
from studies.formats.waveforms.rates import only_rate, rate_in_title
from studies.formats.waveforms.text_cells import ColumnReader, is_absent, is_number
from studies.formats.waveforms.text_rows import is_comment, offset_of_line, read_rows, split
from studies.formats.waveforms.trace import Column, Trace

_MOST_LINES = 2 * MOST_CHANNELS + 20  # with empty ones and a title
_HEAD_BYTES = 20_000


def runs_across(text: bytes, delimiter: str) -> bool:
    """Two or more lines of samples, each longer than a file may have channels."""
    if offset_of_line(text, _MOST_LINES + 1) < len(text):
        return False
    counts = [count for line in text.split(b"\n") if (count := _values_in(line, delimiter)) > MOST_CHANNELS]
    return 1 < len(counts) < min(counts)


def read_channel_rows(name: str, text: bytes, delimiter: str, given_hz: float | None) -> list[Trace]:
    check_size(name, samples=text.count(delimiter.encode()))
    columns: list[Column] = []
    rates_hz = []
    for row, line in enumerate(text.split(b"\n"), 1):
        if _values_in(line, delimiter) > MOST_CHANNELS:
            columns += filter(None, [column_across(f"{name}, line {row}", line, delimiter, str(len(columns) + 1))])
        elif rate_hz := rate_in_title(name, line[:_HEAD_BYTES].decode(errors="ignore")):
            rates_hz.append(rate_hz)
        elif columns and _values_in(line, delimiter):
            raise InputError(f"{name}, line {row}: it is far shorter than the channels on the lines above it")
    if (
        len({each.name.isdecimal() for each in columns if not each.is_clock}) > 1
    ):  # a spoilt first sample would pass for a name
        odd = next(column.name for column in columns if not (column.name.isdecimal() or column.is_clock))
        raise InputError(f"{name}: one line starts with {odd[:40]!r} and another with a number; name all or none")
    lengths = sorted({len(column.values) for column in columns})
    if len(lengths) > 1 and lengths[-1] > 1.1 * lengths[0]:
        raise InputError(f"{name}: its lines hold from {lengths[0]} to {lengths[-1]} samples, so one rate may not fit")
    return traces_of_columns(name, columns, given_hz, only_rate(name, rates_hz))


def column_across(where: str, line: bytes, delimiter: str, unnamed: str = "") -> Column | None:
    """The first cell may be the channel's name."""
    line = line.rstrip(b" \t\n,;")
    label = split(line[:200].decode(errors="ignore"), delimiter)[0]
    is_named = not (is_number(label) or is_absent(label) or is_clock(label))
    cells = b"\n".join(line.split()) if delimiter == " " else line.replace(delimiter.encode(), b"\n")
    reader = ColumnReader(where, label.rstrip(":= ") if is_named else unnamed)
    read_rows(where, cells, offset_of_line(cells, is_named), 1 + is_named, "\t", [reader])
    return reader.column()


def _values_in(line: bytes, delimiter: str) -> int:
    """At its start; the rest is not looked at."""
    head = line[:_HEAD_BYTES].decode(errors="ignore")
    cells = [] if is_comment(head) else head.split(delimiter)
    return sum(is_number(cell := each.strip('" ')) or is_clock(cell) for each in cells)
